sources += files(
  'attribution.c',
  'catalog.c',
  'check.c',
  'count_map.c',
  'describe.c',
  'inheritance.c',
  'space.c',
  'state.c',
  'tree.c',
  'verify.c',
)
