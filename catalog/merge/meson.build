sources += files(
  'base.c',
  'merge.c',
  'restore.c',
  'threeway.c',
)
