sources += files('journal.c', 'log.c', 'record.c', 'route.c', 'turn.c')
