test('merge',
  executable('merge-test', 'renames.c', 'lines.c', '../catalog/versions.c',
    c_args: check_args,
    include_directories: '../catalog',
    dependencies: [support_dep, internal_dep],
  ),
  timeout: 600,
)
