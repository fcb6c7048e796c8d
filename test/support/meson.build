support_dep = declare_dependency(
  link_with: static_library('support',
    'runner.c', 'store.c', 'bulk.c', 'files.c', 'tables.c', 'simulated.c',
    dependencies: [check_dep, bough_dep, disk_dep],
    build_by_default: false,
  ),
  include_directories: '.',
  dependencies: [check_dep, bough_dep, disk_dep],
)

# Tests fill structs in part, and their callbacks ignore arguments.
check_args = ['-Wno-unused-parameter', '-Wno-missing-field-initializers']
