if not meson.is_cross_build()
  sanitize = get_option('b_sanitize')
  test('docs', find_program('run-examples'),
    args: [meson.project_source_root(), libbough] + cc.cmd_array() +
      (sanitize == 'none' ? [] : ['-fsanitize=' + sanitize]),
    timeout: 600,
  )

  foreach name, lines : {
    'budget': ['logged 100000 readings'],
    'settings': ['hostname was gateway'],
    'trial': ['main: 6.0', 'main: 7.5', 'factory: 6.0'],
  }
    example = executable(name, meson.project_source_root() / 'docs/examples' / name + '.c',
      c_args: strict_warnings,
      dependencies: bough_dep,
    )
    test('example ' + name, find_program('prints'), args: [example] + lines, timeout: 600)
  endforeach
endif
