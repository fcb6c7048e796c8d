# All but main(), so that tests and fuzzers can run the command in their own process.
command_lib = static_library('command',
  files(
    'ancestry.c',
    'arguments.c',
    'array.c',
    'atomic_file.c',
    'batch.c',
    'branches.c',
    'buckets.c',
    'bundles.c',
    'call.c',
    'changes.c',
    'command.c',
    'commands.c',
    'commit.c',
    'dump.c',
    'dump_field.c',
    'dump_header.c',
    'escape.c',
    'fsck.c',
    'graph.c',
    'help.c',
    'hex.c',
    'history.c',
    'keys.c',
    'lines.c',
    'load.c',
    'log.c',
    'long_task.c',
    'maintenance.c',
    'map.c',
    'merge.c',
    'options.c',
    'output.c',
    'output_file.c',
    'page.c',
    'page_map.c',
    'page_use.c',
    'progress.c',
    'quantity.c',
    'range.c',
    'report.c',
    'scan.c',
    'settings.c',
    'stat.c',
    'store.c',
    'stream.c',
    'suggest.c',
    'undo.c',
    'words.c',
  ),
  c_args: strict_warnings,
  dependencies: bough_dep,
)
command_dep = declare_dependency(
  link_with: command_lib,
  include_directories: include_directories('.'),
  dependencies: bough_dep,
)

bough_command = executable('bough', 'main.c',
  c_args: strict_warnings,
  dependencies: command_dep,
  install: true,
)

completions = get_option('datadir') / 'bash-completion' / 'completions'
install_data('bough.bash', rename: 'bough', install_dir: completions)
foreach name : ['bough-dump', 'bough-fsck']
  install_symlink(name, pointing_to: 'bough', install_dir: get_option('bindir'))
  install_symlink(name, pointing_to: 'bough', install_dir: completions)
endforeach
install_man('../../docs/man/bough.1')
