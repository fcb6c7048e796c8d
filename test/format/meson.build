# With no dependency, so that it can see nothing of the library.
reader = static_library('reader', 'reader.c', c_args: check_args, build_by_default: false)

listing_dep = declare_dependency(
  sources: files('listing.c', '../catalog/versions.c'),
  link_with: reader,
  include_directories: ['.', '../catalog'],
  dependencies: support_dep,
)

test('format',
  executable('format-test', 'compare.c', 'locks.c', c_args: check_args, dependencies: listing_dep),
  timeout: 600,
)
