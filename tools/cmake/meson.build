# Meson's own module for these files needs CMake to be installed, so they are written here.
libdir = get_option('prefix') / get_option('libdir')
foreach name : ['bough-config.cmake', 'bough-config-version.cmake']
  configure_file(
    input: name + '.in',
    output: name,
    configuration: {
      'VERSION': meson.project_version(),
      'MAJOR': meson.project_version().split('.')[0],
      'POINTER_SIZE': cc.sizeof('void *'),
      'LIBDIR': libdir,
      'INCLUDEDIR': get_option('prefix') / get_option('includedir'),
    },
    install_dir: get_option('libdir') / 'cmake/bough',
  )
endforeach
