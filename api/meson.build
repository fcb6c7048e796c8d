sources += files(
  'branch.c', 'bucket.c', 'check.c', 'bundle.c', 'commit.c', 'concurrent.c', 'copy.c', 'cursor.c', 'db.c',
  'diff.c', 'entry.c', 'error.c', 'handles.c', 'lifetime.c', 'merge.c', 'savepoint.c', 'txn.c',
)
