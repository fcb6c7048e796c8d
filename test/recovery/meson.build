test('check',
  executable('check-test',
    'check_catalog.c', 'check_describe.c', 'check_file.c', 'check_forge.c',
    'check_packed.c', 'check_trees.c',
    c_args: check_args,
    dependencies: [internal_dep, support_dep],
  ),
  timeout: 600,
)

copy_test = executable('copy-test',
  'backup.c', 'salvage.c', 'salvage_compare.c', 'salvage_packed.c', 'salvage_random.c',
  'salvage_stale.c', 'salvage_sweep.c',
  c_args: check_args,
  dependencies: support_dep,
)
test('backup', copy_test, args: 'backup.c', timeout: 600)
test('salvage', copy_test, args: 'recovery/salvage', timeout: 600)
