catalog_test = executable('catalog-test',
  'versions.c', 'commit.c', 'branch.c', 'graph.c', 'diff.c', 'merge.c', 'restore.c', 'history.c',
  'retention.c', 'clocks.c', 'reclaim.c', 'cost.c',
  c_args: check_args,
  dependencies: support_dep,
)
test('catalog', catalog_test, env: {'BOUGH_TEST_FORMAT': '2'}, timeout: 600)
test('catalog-format-1', catalog_test, env: {'BOUGH_TEST_FORMAT': '1'}, suite: 'format-1',
  timeout: 600,
)

test('formats',
  executable('formats-test', 'formats.c', 'packing.c', '../bundle/parcel.c',
    c_args: check_args,
    include_directories: '../bundle',
    dependencies: listing_dep,
  ),
  timeout: 600,
)

test('delta',
  executable('delta-test', 'delta.c', c_args: check_args, dependencies: [internal_dep, support_dep]),
  timeout: 600,
)
