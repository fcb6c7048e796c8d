subdir('cmake')
subdir('command')
if get_option('peers').enabled()
  subdir('benchmark')
endif
