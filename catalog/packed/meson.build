sources += files(
  'chain.c',
  'delta.c',
  'full_key.c',
  'index.c',
  'list.c',
  'overlay.c',
  'run_merge.c',
  'runs.c',
  'scan.c',
  'search.c',
  'undo.c',
  'undo_writer.c',
)
