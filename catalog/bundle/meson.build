sources += files(
  'importer.c',
  'patch.c',
  'receive.c',
  'send.c',
  'stream.c',
)
