sources += files(
  'access.c',
  'compact.c',
  'maintenance.c',
  'options.c',
  'reclaim.c',
  'redo.c',
  'replay.c',
  'store.c',
  'upgrade.c',
)
