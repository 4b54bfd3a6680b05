# For FetchContent and add_subdirectory: builds line with Cargo, and gives the targets that
# find_package(line) does.
cmake_minimum_required(VERSION 3.16)
if(CMAKE_CURRENT_SOURCE_DIR STREQUAL CMAKE_CURRENT_BINARY_DIR)
  message(FATAL_ERROR "A build in the source folder would overwrite the Makefile: use cmake -B build")
endif()
project(line LANGUAGES C)

set(LINE_CARGO_PROFILE release CACHE STRING "Cargo's profile: release or dev")
set(LINE_CARGO_TARGET_DIR "${PROJECT_BINARY_DIR}/target" CACHE PATH "Where Cargo builds")

find_program(LINE_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
find_program(LINE_M4 m4)
if(NOT LINE_CARGO OR NOT LINE_M4)
  message(FATAL_ERROR "Building line needs Rust's cargo, and m4 for GMP")
endif()

string(REGEX REPLACE "^dev$" debug folder "${LINE_CARGO_PROFILE}")
set(built "${LINE_CARGO_TARGET_DIR}/${folder}")
set(prefix "${PROJECT_BINARY_DIR}/prefix")

# Cargo knows what is out of date, so it is always asked.
add_custom_target(line_cargo
  COMMAND "${LINE_CARGO}" build --locked --profile "${LINE_CARGO_PROFILE}"
          --target-dir "${LINE_CARGO_TARGET_DIR}"
  BYPRODUCTS "${built}/libline.so" "${built}/libline.a" "${built}/line"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)
add_custom_command(
  OUTPUT "${prefix}/lib/libline.a" "${prefix}/lib/libline.so" "${prefix}/bin/line"
  COMMAND sh "${PROJECT_SOURCE_DIR}/scripts/install.sh" "${built}" "${built}/line" "${prefix}"
  DEPENDS line_cargo "${built}/libline.so" "${built}/libline.a" "${built}/line"
  VERBATIM)
add_custom_target(line_prefix ALL DEPENDS "${prefix}/lib/libline.a")

include(cmake/lineTargets.cmake)
_line_targets("${prefix}" "${PROJECT_SOURCE_DIR}/include"
              "${PROJECT_SOURCE_DIR}/bindings/fortran/line_mod.f90")
foreach(target line::line line::static line::command)
  add_dependencies(${target} line_prefix)
endforeach()

install(DIRECTORY "${prefix}/" DESTINATION . USE_SOURCE_PERMISSIONS)
