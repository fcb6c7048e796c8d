test('btree',
  executable('btree-test', 'node.c', 'shape.c', 'range.c', 'unchanged.c', 'clean.c',
    c_args: check_args,
    dependencies: [internal_dep, support_dep],
  ),
  timeout: 600,
)
