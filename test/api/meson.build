# Sanitizers multiply the stack that a function takes.
sanitizer_stack = get_option('b_sanitize') == 'none' ? 0 : 1024 * 1024

test('api',
  executable('api-test',
    'errors.c', 'open.c', 'transaction.c', 'bucket.c', 'value.c', 'cursor.c', 'isolation.c',
    'processes.c', 'seed.c',
    c_args: check_args,
    dependencies: support_dep,
  ),
  timeout: 600,
)

test('resources',
  executable('resources-test', 'memory.c', 'full.c', 'compact.c', 'faults.c',
    c_args: check_args + '-DSANITIZER_STACK_BYTES=@0@'.format(sanitizer_stack),
    dependencies: [internal_dep, support_dep],
  ),
  timeout: 600,
)

test('threads',
  executable('threads-test', 'threads.c', 'bank.c', c_args: check_args, dependencies: support_dep),
  suite: 'threads',
  timeout: 600,
)

# Too slow for `meson test`: run it with `meson compile test-large`.
run_target('test-large',
  command: executable('large-test', 'large.c', c_args: check_args, dependencies: support_dep),
  env: {'TMPDIR': meson.current_build_dir()},
)
