sources += files(
  'backup.c', 'compact.c', 'copy.c', 'options.c', 'redo.c', 'replay.c', 'store.c', 'upkeep.c',
)
