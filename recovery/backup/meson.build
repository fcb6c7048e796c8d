sources += files(
  'backup.c',
  'copy.c',
)
