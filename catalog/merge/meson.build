sources += files(
  'alias.c',
  'base.c',
  'hidden_renames.c',
  'matching.c',
  'merge.c',
  'renames.c',
  'restore.c',
  'side_changes.c',
  'threeway.c',
)
