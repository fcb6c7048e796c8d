sources += files(
  'blame.c',
  'catalog.c',
  'check.c',
  'describe.c',
  'inheritance.c',
  'space.c',
  'state.c',
  'tally.c',
  'tree.c',
  'verify.c',
)
