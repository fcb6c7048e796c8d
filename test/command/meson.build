command_test = executable('test-command',
  'csv.c', 'damage.c', 'durable.c', 'sharing.c', 'progress.c', 'run.c',
  dependencies: [support_dep, command_dep],
)
foreach name : ['csv', 'damage', 'durable', 'sharing', 'progress']
  test(name, command_test, args: name + '.c', suite: 'command', timeout: 300)
endforeach

if not meson.is_cross_build()
  foreach name : ['keys', 'versions', 'merges', 'unified', 'dumps', 'files', 'outputs', 'tables', 'folders', 'formats', 'factory', 'usage', 'docs']
    test(name, find_program(name + '.sh'), args: bough_command, suite: 'command', timeout: 300)
  endforeach
endif
