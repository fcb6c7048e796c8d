project('bough', 'c',
  version: '1.0.0',
  meson_version: '>= 0.61',
  default_options: [
    'c_std=c11', 'warning_level=3', 'buildtype=debugoptimized', 'default_library=both',
  ],
)

cc = meson.get_compiler('c')
threads = dependency('threads')
add_project_arguments('-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64', '-D_TIME_BITS=64', language: 'c')
if get_option('assertions')
  add_project_arguments('-DBOUGH_ASSERTIONS', language: 'c')
endif

# Unwind tables are a quarter of a build for size on x86-64, and Bough never unwinds. A builder who
# wants them for backtrace() asks in c_args, which come later on the command line.
if get_option('optimization') == 's'
  add_project_arguments(
    cc.get_supported_arguments('-fno-asynchronous-unwind-tables', '-fno-unwind-tables'),
    language: 'c',
  )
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

# With a section for each function and constant, --gc-sections drops what a program never reaches.
sections = cc.get_supported_arguments('-ffunction-sections', '-fdata-sections')

modules = static_library('modules', sources,
  c_args: strict_warnings + sections,
  include_directories: private_include,
  dependencies: threads,
  gnu_symbol_visibility: 'hidden',
  pic: true,
  build_by_default: false,
)

# Both libraries are made of one object in which only bough_* is global, so that a name like crc32c
# cannot clash with a program's own.
if host_machine.cpu_family().startswith('mips')
  # Code for MIPS reaches local and global symbols differently, so none can be made local once it is
  # compiled. In the amalgamation they are static from the start.
  whole = custom_target('amalgamate',
    output: 'bough.c',
    command: ['sh', '-c', '"$0" "$1" && { cmp -s "$1/bough.c" "$2" || cp "$1/bough.c" "$2"; }',
              files('tools/amalgamate'), '@PRIVATE_DIR@', '@OUTPUT@'],
    build_always_stale: true,
  )
else
  # Without --unique, a partial link joins the sections of static functions that share a name.
  prelink_args = sections + cc.get_supported_link_arguments('-flinker-output=nolto-rel')
  if cc.get_linker_id() in ['ld.bfd', 'ld.lld']
    prelink_args += '-Wl,--unique'
  endif
  if cc.get_linker_id() == 'ld.lld'
    prelink_args += '-fuse-ld=lld'
  endif

  # Link-time optimisation happens in the partial link, which then generates all the library's code.
  if get_option('b_lto')
    prelink_args += '-flto'
    if get_option('optimization') != 'plain'
      prelink_args += '-O' + get_option('optimization')
    endif
    if cc.get_id() == 'gcc' and get_option('b_sanitize') != 'none'
      prelink_args += '-fsanitize=' + get_option('b_sanitize')
    endif
  endif

  # Of the builder's flags, a partial link can take only those that choose the machine and the
  # tools, or say how to generate code.
  takes_value = false
  foreach arg : get_option('c_args') + get_option('c_link_args')
    wanted = takes_value
    foreach start : ['-m', '-E', '-B', '-arch', '-target', '--target', '-flto', '-fuse-ld',
                     '-O', '-g', '-ffile-prefix-map', '-fdebug-prefix-map']
      wanted = wanted or arg.startswith(start)
    endforeach
    prelink_args += wanted ? [arg] : []
    takes_value = arg in ['-B', '-arch', '-target', '-mllvm']
  endforeach

  whole = custom_target('prelink',
    input: modules.extract_all_objects(recursive: false),
    output: 'prelinked.o',
    command: [cc.cmd_array(), prelink_args, '-r', '-nostdlib', '@INPUT@', '-o', '@OUTPUT@'],
  )
  # Apple's linker has made hidden symbols local by now.
  if host_machine.system() != 'darwin'
    beside_compiler = run_command(cc.cmd_array(), '-print-prog-name=objcopy', check: false)
    objcopy = find_program(beside_compiler.stdout().strip(), 'objcopy', 'llvm-objcopy')
    whole = custom_target('localize',
      input: whole,
      output: 'bough.o',
      # Without its group, a local copy of a compiler's helper is not discarded for the program's.
      command: [objcopy, '--localize-hidden', '--remove-section=.group', '@INPUT@', '@OUTPUT@'],
    )
  endif
endif

# The command and the tests link the static library, so it is built even if it is not installed.
static_lib = static_library('bough', whole,
  c_args: sections,
  include_directories: public_include,
  pic: true,
  dependencies: threads,
  install: get_option('default_library') != 'shared',
)
libbough = static_lib
if get_option('default_library') != 'static'
  libbough = shared_library('bough',
    link_whole: static_lib,
    dependencies: threads,
    version: meson.project_version(),
    install: true,
  )
endif
install_headers('include/bough.h')
install_man('docs/man/bough.3')
import('pkgconfig').generate(libbough,
  description: 'A versioned key-value store in one file',
  libraries_private: threads,
)
meson.add_dist_script('sh', '-c', 'cd "$MESON_PROJECT_DIST_ROOT" && tools/amalgamate amalgamation')

bough_dep = declare_dependency(
  link_with: static_lib,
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
