test('pager',
  executable('pager-test',
    'bitset.c', 'cache.c', 'crc32c.c', 'damage.c', 'device.c', 'file_name.c', 'forged.c',
    'freelist.c', 'space.c', 'superblock.c',
    c_args: check_args,
    dependencies: [internal_dep, support_dep],
  ),
  timeout: 600,
)

if host_machine.system() == 'linux'
  test('system',
    executable('system-test', 'system.c',
      c_args: check_args,
      dependencies: [support_dep, cc.find_library('dl', required: false)],
    ),
    timeout: 600,
  )
  test('surroundings',
    executable('surroundings-test', 'surroundings.c', 'compressing.c', 'creation.c', 'drafts.c',
      c_args: check_args,
      dependencies: [internal_dep, support_dep],
    ),
    timeout: 600,
  )
endif
