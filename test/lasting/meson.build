executable('lasting-make', 'make.c', c_args: check_args, dependencies: listing_dep)

foreach name, given : {'lasting': ['lasting.c', '1.0'], 'lasting-2': ['format_2.c', 'format-2']}
  test(name,
    executable(name + '-test', given[0], 'fixtures.c', c_args: check_args, dependencies: listing_dep),
    env: {'BOUGH_LASTING_FOLDER': meson.current_source_dir() / given[1]},
    timeout: 600,
  )
endforeach

test('upgrade',
  executable('upgrade-test', 'upgrade.c', c_args: check_args, dependencies: listing_dep),
  timeout: 600,
)
