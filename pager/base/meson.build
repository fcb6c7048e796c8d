sources += files(
  'bitset.c',
  'crc32c.c',
  'error.c',
  'hex.c',
  'memory.c',
  'page.c',
)
