sources += files(
  'clock.c',
  'device.c',
  'file.c',
  'lock.c',
  'new_file.c',
)
