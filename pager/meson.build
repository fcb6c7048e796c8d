sources += files(
  'bitset.c', 'cache.c', 'checkpoint.c', 'clock.c', 'crc32c.c', 'device.c', 'edit.c', 'error.c',
  'file.c', 'frame.c', 'freelist.c', 'hold.c', 'ledger.c', 'lock.c', 'memory.c', 'newfile.c',
  'page.c', 'pager.c', 'space.c', 'state.c', 'superblock.c',
)
