sources += files(
  'backup.c',
  'copy.c',
  'progress.c',
  'reformat.c',
  'revision_copy.c',
  'unpack.c',
)
