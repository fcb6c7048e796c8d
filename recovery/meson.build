sources += files('compact.c', 'options.c', 'redo.c', 'replay.c', 'store.c', 'upkeep.c')
