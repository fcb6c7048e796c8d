crash_program = executable('bough-crash',
  'cutter.c', 'files.c', 'guard.c', 'main.c', 'recover.c', 'trial.c',
  dependencies: model_dep,
)

foreach name, args : {
  'power cuts': ['cuts', '--states', '20000'],
  'failing calls': ['faults', '--runs', '4'],
  'failing syncs': ['syncs', '--runs', '12'],
  'planted bugs': ['planted'],
  'killed writers': ['kill', '--kills', '40'],
}
  test(name, crash_program, args: args, suite: 'crash', timeout: 600)
endforeach

# A program of its own, since it replaces the C library's syncs.
if host_machine.system() == 'linux'
  test('names',
    executable('bough-crash-names', 'directory.c', 'names.c', dependencies: model_dep),
    suite: 'crash',
    timeout: 600,
  )
endif
