test('wal',
  executable('wal-test', 'inherited.c', 'log.c', 'replay.c',
    c_args: check_args,
    dependencies: support_dep,
  ),
  timeout: 600,
)

test('group-commit',
  executable('group-test', 'group.c',
    c_args: check_args,
    dependencies: [internal_dep, support_dep],
  ),
  suite: 'threads',
  timeout: 600,
)
