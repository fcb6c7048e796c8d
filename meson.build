project('bough', 'c',
  version: '1.0.0',
  meson_version: '>= 0.61',
  default_options: ['c_std=c11', 'warning_level=3', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
threads = dependency('threads')
add_project_arguments('-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64', '-D_TIME_BITS=64', language: 'c')

# For the library and the tools; tests are held to less.
strict_warnings = cc.get_supported_arguments(
  '-Wconversion', '-Wsign-conversion', '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes',
  '-Wcast-qual', '-Wformat=2', '-Wundef', '-Wvla', '-Wwrite-strings', '-Wimplicit-fallthrough',
)

public_include = include_directories('include')
private_include = include_directories('.', 'include')

sources = []
foreach layer : ['pager', 'btree', 'catalog', 'wal', 'recovery', 'api']
  subdir(layer)
endforeach

libbough = both_libraries('bough', sources,
  c_args: strict_warnings,
  include_directories: private_include,
  dependencies: threads,
  gnu_symbol_visibility: 'hidden',
  version: meson.project_version(),
  install: true,
)
install_headers('include/bough.h')

bough_dep = declare_dependency(
  link_with: libbough.get_static_lib(),
  include_directories: public_include,
  dependencies: threads,
)
meson.override_dependency('bough', bough_dep)

subdir('tools')
if not get_option('tests').disabled()
  subdir('test')
endif
