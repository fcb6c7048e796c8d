sources += files(
  'backup.c',
  'copy.c',
  'progress.c',
)
