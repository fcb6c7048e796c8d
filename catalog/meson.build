sources += files(
  'base.c', 'branch.c', 'bucket.c', 'bundle.c', 'catalog.c', 'changes.c', 'commit.c', 'forgotten.c',
  'graph.c', 'intake.c', 'line.c', 'merge.c', 'names.c', 'patch.c', 'receive.c', 'restore.c',
  'retention.c', 'revision.c', 'send.c', 'snapshot.c', 'stub.c', 'threeway.c', 'timestamp.c',
  'versions.c', 'worktree.c',
)
