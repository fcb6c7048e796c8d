check_dep = dependency('check', version: '>= 0.13', required: get_option('tests'))

# The simulated disk, for every test that counts I/O or makes it fail.
disk_dep = declare_dependency(
  link_with: static_library('disk', 'crash/disk.c', 'crash/image.c',
    include_directories: public_include,
    dependencies: threads,
  ),
  include_directories: [public_include, include_directories('.', 'crash')],
  dependencies: threads,
)

subdir('model')
subdir('crash')
subdir('cross')
subdir('docs')
if get_option('fuzzers').enabled()
  subdir('fuzz')
endif
if check_dep.found()
  subdir('support')
  subdir('pager')
  subdir('btree')
  subdir('format')
  subdir('catalog')
  subdir('text')
  subdir('merge')
  subdir('wal')
  subdir('recovery')
  subdir('api')
  subdir('bundle')
  subdir('lasting')
  subdir('command')
endif
