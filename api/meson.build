sources += files(
  'branch.c', 'bucket.c', 'bundle.c', 'check.c', 'commit.c', 'concurrent.c', 'cursor.c', 'db.c',
  'diff.c', 'entry.c', 'error.c', 'handles.c', 'lifetime.c', 'merge.c', 'restore.c', 'savepoint.c',
  'txn.c',
)
