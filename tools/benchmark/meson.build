rocksdb = dependency('rocksdb', include_type: 'system')

executable('bough-benchmark',
  files(
    'chart.c', 'dataset.c', 'disk.c', 'engine.c', 'engine_bough.c', 'engine_lmdb.c',
    'engine_rocksdb.c', 'engine_sqlite.c', 'failure.c', 'group_conditions.c', 'group_files.c',
    'group_history.c', 'group_latency.c', 'group_main.c', 'group_old_versions.c',
    'group_recovery.c', 'group_scale.c', 'group_threads.c', 'group_version_cost.c',
    'group_versions.c', 'machine.c', 'main.c', 'options.c', 'process.c',
    'publish.c', 'setting.c', 'subject.c', 'table.c', 'timing.c', 'trial.c', 'workload.c',
  ),
  c_args: strict_warnings + ['-DROCKSDB_VERSION="@0@"'.format(rocksdb.version())],
  dependencies: [
    bough_dep,
    dependency('lmdb', include_type: 'system'),
    dependency('sqlite3', include_type: 'system'),
    rocksdb,
    cc.find_library('m', required: false),
  ],
)

executable('bough-git-replay',
  files('failure.c', 'git_replay.c', 'git_source.c'),
  c_args: strict_warnings,
  dependencies: bough_dep,
)
