# With no dependency, so that it can see nothing of the library.
reader = static_library('reader',
  'reader.c', 'reader/chains.c', 'reader/commits.c', 'reader/history.c', 'reader/image.c',
  'reader/lists.c', 'reader/log.c', 'reader/map.c', 'reader/replay.c', 'reader/runs.c',
  'reader/space.c', 'reader/span.c', 'reader/trees.c', 'reader/undos.c',
  c_args: check_args,
  build_by_default: false,
)

listing_dep = declare_dependency(
  sources: files('listing.c', '../catalog/versions.c'),
  link_with: reader,
  include_directories: ['.', '../catalog'],
  dependencies: support_dep,
)

test('format',
  executable('format-test', 'compare.c', 'locks.c', 'packed.c',
    c_args: check_args,
    dependencies: listing_dep,
  ),
  timeout: 600,
)
