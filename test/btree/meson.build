test('btree',
  executable('btree-test', 'node.c', 'shape.c', 'range.c',
    c_args: check_args,
    include_directories: private_include,
    dependencies: support_dep,
  ),
  timeout: 600,
)
