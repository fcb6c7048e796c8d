command_test = executable('test-command',
  'damage.c', 'durable.c', 'neighbours.c', 'progress.c', 'run.c',
  dependencies: [support_dep, command_dep],
)
foreach name : ['damage', 'durable', 'neighbours', 'progress']
  test(name, command_test, args: name + '.c', suite: 'command', timeout: 300)
endforeach

if not meson.is_cross_build()
  foreach name : ['keys', 'versions', 'dumps', 'files', 'outputs', 'manners', 'docs']
    test(name, find_program(name + '.sh'), args: bough_command, suite: 'command', timeout: 300)
  endforeach
endif
