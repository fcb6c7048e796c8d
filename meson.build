project('bough', 'c',
  version: '1.0.0',
  meson_version: '>= 0.61',
  default_options: ['c_std=c11', 'warning_level=3', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
threads = dependency('threads')
add_project_arguments('-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64', '-D_TIME_BITS=64', language: 'c')
if get_option('assertions')
  add_project_arguments('-DBOUGH_ASSERTIONS', language: 'c')
endif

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

modules = static_library('modules', sources,
  c_args: strict_warnings,
  include_directories: private_include,
  dependencies: threads,
  gnu_symbol_visibility: 'hidden',
  pic: true,
  override_options: ['b_lto=false'],
)

# Of the builder's flags, a partial link can take only those that choose the machine and the tools.
prelink_args = cc.get_supported_link_arguments('-flinker-output=nolto-rel')
takes_value = false
foreach arg : get_option('c_args') + get_option('c_link_args')
  wanted = takes_value
  foreach start : ['-m', '-E', '-B', '-arch', '-target', '--target', '-flto', '-fuse-ld']
    wanted = wanted or arg.startswith(start)
  endforeach
  prelink_args += wanted ? [arg] : []
  takes_value = arg in ['-B', '-arch', '-target', '-mllvm']
endforeach

# Both libraries are made of one object in which only bough_* is global, so that a name like crc32c
# cannot clash with a program's own.
object = custom_target('prelink',
  input: modules.extract_all_objects(recursive: false),
  output: 'prelinked.o',
  command: [cc.cmd_array(), prelink_args, '-r', '-nostdlib', '@INPUT@', '-o', '@OUTPUT@'],
)
# Apple's linker has made hidden symbols local by now.
if host_machine.system() != 'darwin'
  beside_compiler = run_command(cc.cmd_array(), '-print-prog-name=objcopy', check: false)
  objcopy = find_program(beside_compiler.stdout().strip(), 'objcopy', 'llvm-objcopy')
  object = custom_target('localize',
    input: object,
    output: 'bough.o',
    # Without its group, a local copy of a compiler's helper cannot be discarded for the program's.
    command: [objcopy, '--localize-hidden', '--remove-section=.group', '@INPUT@', '@OUTPUT@'],
  )
endif

libbough = both_libraries('bough', object,
  dependencies: threads,
  version: meson.project_version(),
  install: true,
)
install_headers('include/bough.h')
install_man('docs/man/bough.3')
import('pkgconfig').generate(libbough, description: 'A versioned key-value store in one file')

bough_dep = declare_dependency(
  link_with: libbough.get_static_lib(),
  include_directories: public_include,
  dependencies: threads,
)
meson.override_dependency('bough', bough_dep)

# For tests that call a module directly. It takes the place of bough_dep where both are given.
internal_dep = declare_dependency(
  link_whole: modules,
  include_directories: private_include,
  dependencies: threads,
)

subdir('tools')
if get_option('tests').enabled() or (get_option('tests').auto() and not meson.is_subproject())
  subdir('test')
endif
