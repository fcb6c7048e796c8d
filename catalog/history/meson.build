sources += files(
  'branch.c',
  'commit.c',
  'folded.c',
  'graph.c',
  'key_history.c',
  'line.c',
  'resolve.c',
  'retention.c',
  'snapshot.c',
  'stub.c',
  'timestamp.c',
)
