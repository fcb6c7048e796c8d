sources += files(
  'backup.c', 'compact.c', 'copy.c', 'options.c', 'redo.c', 'replay.c', 'store.c', 'upkeep.c',
)
sources += files(
  'blame.c', 'check.c', 'check_catalog.c', 'check_space.c', 'check_state.c', 'check_tree.c',
  'describe.c', 'inheritance.c', 'repair.c', 'tally.c', 'verify.c',
)
subdir('salvage')
