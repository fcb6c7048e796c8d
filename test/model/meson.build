model_dep = declare_dependency(
  link_with: static_library('model',
    'arguments.c', 'compare.c', 'driver.c', 'model.c', 'ops_bundle.c', 'ops_data.c', 'ops_merge.c',
    'ops_query.c', 'ops_version.c', 'rig.c', 'session.c', 'transactions.c', 'universe.c', 'upkeep.c',
    'verdict.c', 'renames.c', 'bucket_ids.c', 'survey.c',
    include_directories: private_include,
    dependencies: disk_dep,
  ),
  dependencies: [disk_dep, internal_dep],
)

model_program = executable('bough-model', 'main.c', dependencies: model_dep)
test('model', model_program, args: ['--runs', '60'], suite: 'model', timeout: 600)
