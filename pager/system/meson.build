sources += files(
  'clock.c',
  'device.c',
  'file.c',
  'file_name.c',
  'lock.c',
  'new_file.c',
)
