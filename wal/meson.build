sources += files(
  'log.c',
  'log_writer.c',
  'record.c',
  'route.c',
  'turn.c',
)
