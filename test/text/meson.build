test('text',
  executable('text-test', 'lines.c', 'properties.c',
    c_args: check_args,
    dependencies: [support_dep, internal_dep],
  ),
  timeout: 600,
)
