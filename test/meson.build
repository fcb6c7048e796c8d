check_dep = dependency('check', required: get_option('tests'))

subdir('model')
subdir('crash')
if check_dep.found()
  subdir('pager')
  subdir('btree')
  subdir('recovery')
  subdir('api')
  subdir('command')
endif
