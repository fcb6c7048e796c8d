sources += files(
  'bitset.c',
  'crc32c.c',
  'error.c',
  'memory.c',
  'page.c',
)
