sample_dep = declare_dependency(
  link_with: static_library('sample', 'sample.c', 'exercise.c',
    c_args: '-Wno-unused-parameter',
    dependencies: disk_dep,
  ),
  dependencies: [disk_dep, internal_dep],
)
script_dep = declare_dependency(sources: '../command/run.c', dependencies: command_dep)
parcel_dep = declare_dependency(sources: '../bundle/parcel.c', dependencies: [disk_dep, bough_dep])
text_dep = declare_dependency(sources: '../text/properties.c', dependencies: internal_dep)

fuzzers = []
foreach name, needs : {
  'file': sample_dep,
  'log': sample_dep,
  'revision': sample_dep,
  'bundle': parcel_dep,
  'dump': script_dep,
  'csv': script_dep,
  'batch': script_dep,
  'lines': text_dep,
}
  fuzzers += executable('fuzz-' + name, name + '.c',
    c_args: ['-Wno-unused-parameter', '-Wno-missing-field-initializers'],
    link_args: '-fsanitize=fuzzer',
    dependencies: needs,
  )
endforeach
alias_target('fuzzers', fuzzers, bough_command)
