sources += files(
  'repair.c',
)
