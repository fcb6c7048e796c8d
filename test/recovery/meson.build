test('check',
  executable('check-test',
    'check_catalog.c', 'check_describe.c', 'check_file.c', 'check_forge.c', 'check_trees.c',
    c_args: check_args,
    dependencies: [internal_dep, support_dep],
  ),
  timeout: 600,
)
