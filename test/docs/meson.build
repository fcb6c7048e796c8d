if not meson.is_cross_build()
  sanitize = get_option('b_sanitize')
  test('docs', find_program('run-examples'),
    args: [meson.project_source_root(), libbough.get_shared_lib()] + cc.cmd_array() +
      (sanitize == 'none' ? [] : ['-fsanitize=' + sanitize]),
    timeout: 600,
  )
endif
