sources += files(
  'backup.c', 'blame.c', 'check.c', 'check_catalog.c', 'check_space.c', 'check_state.c',
  'check_tree.c', 'compact.c', 'copy.c', 'describe.c', 'inheritance.c', 'options.c', 'redo.c',
  'repair.c', 'replay.c', 'store.c', 'tally.c', 'upkeep.c', 'verify.c',
)
subdir('salvage')
