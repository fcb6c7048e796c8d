far_program = executable('bough-far', 'far.c', dependencies: internal_dep)
test('far offsets', far_program, suite: 'crash', timeout: 600)

# The pager's tests have the like of this, but other processors have no Check.
checksum_program = executable('bough-checksum', 'checksum.c', dependencies: internal_dep)

alias_target('travellers', bough_command, crash_program, model_program, far_program,
  checksum_program)
