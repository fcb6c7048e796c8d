sources += files(
  'delta_coder.c',
  'hints.c',
  'importer.c',
  'moves.c',
  'packer.c',
  'patch_reader.c',
  'patch_writer.c',
  'receive.c',
  'send.c',
  'stream.c',
)
