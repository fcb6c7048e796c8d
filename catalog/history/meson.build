sources += files(
  'branch.c',
  'commit.c',
  'folded.c',
  'graph.c',
  'key_history.c',
  'line.c',
  'retention.c',
  'revision.c',
  'snapshot.c',
  'stub.c',
  'timestamp.c',
)
