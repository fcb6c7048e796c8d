# Builds the examples against an installed Bough. -Dbough_USE_STATIC_LIBS=ON links it statically.
cmake_minimum_required(VERSION 3.13)
project(bough_examples C)

find_package(bough 1.0 REQUIRED)

foreach(example budget settings trial)
  add_executable(${example} ${example}.c)
  target_link_libraries(${example} PRIVATE bough::bough)
endforeach()
