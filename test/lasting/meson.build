executable('lasting-make', 'make.c', c_args: check_args, dependencies: listing_dep)

test('lasting',
  executable('lasting-test', 'lasting.c', c_args: check_args, dependencies: listing_dep),
  env: {'BOUGH_LASTING_FOLDER': meson.current_source_dir() / '1.0'},
  timeout: 600,
)

test('upgrade',
  executable('upgrade-test', 'upgrade.c', c_args: check_args, dependencies: listing_dep),
  timeout: 600,
)
