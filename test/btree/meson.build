test('btree',
  executable('btree-test', 'shape.c', 'range.c', c_args: check_args, dependencies: support_dep),
  timeout: 600,
)
