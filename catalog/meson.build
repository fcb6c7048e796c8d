sources += files(
  'bucket.c',
  'catalog.c',
  'directory_diff.c',
  'names.c',
  'worktree.c',
)
subdir('bundle')
subdir('history')
subdir('merge')
subdir('packed')
subdir('text')
