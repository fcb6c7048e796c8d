sources += files(
  'cache.c',
  'checkpoint.c',
  'edit.c',
  'frame.c',
  'freelist.c',
  'hazard.c',
  'pager.c',
  'retired.c',
  'seed.c',
  'space.c',
  'state.c',
  'superblock.c',
)
subdir('base')
subdir('system')
