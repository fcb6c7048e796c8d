support_dep = declare_dependency(
  link_with: static_library('support', 'runner.c', 'store.c', 'bulk.c', 'files.c', 'tables.c',
    dependencies: [check_dep, bough_dep],
    build_by_default: false,
  ),
  include_directories: '.',
  dependencies: [check_dep, bough_dep],
)
