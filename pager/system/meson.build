sources += files(
  'clock.c',
  'creation_note.c',
  'device.c',
  'draft.c',
  'file.c',
  'file_name.c',
  'lock.c',
  'new_file.c',
  'ram.c',
  'thread.c',
)
