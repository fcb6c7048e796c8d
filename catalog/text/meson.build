sources += files(
  'line_diff.c',
  'line_merge.c',
  'myers.c',
  'text.c',
)
