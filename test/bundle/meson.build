bundle_helpers = files('sites.c', 'parcel.c', '../catalog/versions.c')
bundle_include = include_directories('.', '../catalog')

bundle_test = executable('bundle-test',
  bundle_helpers, 'transfer.c', 'pruned.c', 'damage.c', 'cost.c', 'random.c', 'shared.c',
  'forgotten.c', 'deltas.c',
  c_args: check_args,
  include_directories: bundle_include,
  dependencies: support_dep,
)
test('bundle', bundle_test, env: {'BOUGH_SITE_FORMAT': '2'}, timeout: 600)
test('bundle-format-1', bundle_test, env: {'BOUGH_SITE_FORMAT': '1'}, suite: 'format-1',
  timeout: 600,
)
