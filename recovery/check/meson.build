sources += files(
  'attribution.c',
  'bucket_by_id.c',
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
