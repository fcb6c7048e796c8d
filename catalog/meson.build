sources += files(
  'bucket.c',
  'catalog.c',
  'changes.c',
  'names.c',
  'worktree.c',
)
subdir('bundle')
subdir('history')
subdir('merge')
