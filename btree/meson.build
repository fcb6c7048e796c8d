sources += files(
  'balance.c', 'change.c', 'check.c', 'cursor.c', 'diff.c', 'editor.c', 'flush.c', 'node.c',
  'overflow.c', 'pack.c', 'put.c', 'search.c', 'value.c', 'walk.c',
)
