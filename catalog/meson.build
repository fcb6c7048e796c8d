sources += files(
  'base.c', 'branch.c', 'bucket.c', 'catalog.c', 'changes.c', 'commit.c', 'graph.c', 'line.c',
  'merge.c', 'names.c', 'retention.c', 'revision.c', 'snapshot.c', 'stub.c', 'threeway.c',
  'timestamp.c', 'versions.c', 'worktree.c',
)
