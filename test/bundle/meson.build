bundle_helpers = files('sites.c', 'parcel.c', '../catalog/versions.c')
bundle_include = include_directories('.', '../catalog')

test('bundle',
  executable('bundle-test',
    bundle_helpers, 'transfer.c', 'pruned.c', 'damage.c', 'cost.c', 'random.c',
    'shared.c',
    'forgotten.c',
    c_args: check_args,
    include_directories: bundle_include,
    dependencies: support_dep,
  ),
  timeout: 600,
)
