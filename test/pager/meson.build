test('pager',
  executable('pager-test', 'cache.c', 'damage.c', 'device.c', 'space.c',
    c_args: check_args,
    dependencies: support_dep,
  ),
  timeout: 600,
)
