# cmake -S examples -B build/examples -DCMAKE_PREFIX_PATH=<where line is installed>
# The MPI example is built by the Makefile beside this file, with mpicc.
cmake_minimum_required(VERSION 3.16)
project(line_examples LANGUAGES C CXX Fortran)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(line 0.1 REQUIRED)
find_package(OpenMP QUIET COMPONENTS CXX)

function(example name source)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE ${ARGN})
endfunction()

example(box_c c/box.c line::static)
example(box_fortran77 fortran77/box.f line::line)
example(own_system_cpp cpp/own_system.cpp line::line)
example(sunrise_fortran fortran/sunrise.f90 line::fortran)
example(monte_carlo_cpp cpp/monte_carlo.cpp line::line)
example(monte_carlo_fortran fortran/monte_carlo.f90 line::fortran)
example(light_by_light_cpp cpp/light_by_light.cpp line::line)
example(light_by_light_fortran fortran/light_by_light.f90 line::fortran)
example(three_body_fortran fortran/three_body.f90 line::fortran)
example(vegas_fortran fortran/vegas.f90 line::fortran)
if(OpenMP_CXX_FOUND)
  example(vegas_cpp cpp/vegas.cpp line::line OpenMP::OpenMP_CXX)
endif()
