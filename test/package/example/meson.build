project('example', 'c')

executable('example', 'example.c', dependencies: dependency('bough', version: '>= 1.0'))
