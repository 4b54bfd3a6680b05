# find_package(line) gives
#
#   line::line      the shared library, for C, C++ and Fortran 77
#   line::static    the static library
#   line::fortran   line_mod, compiled by the host's compiler, if Fortran is enabled. It links the
#                   shared library, or the static one if line_USE_STATIC_LIBS is set.
#   line::command   the program `line`

include("${CMAKE_CURRENT_LIST_DIR}/lineTargets.cmake")
get_filename_component(line_PREFIX "${CMAKE_CURRENT_LIST_DIR}" REALPATH)
get_filename_component(line_PREFIX "${line_PREFIX}/../../.." ABSOLUTE)
_line_targets("${line_PREFIX}" "${line_PREFIX}/include" "${line_PREFIX}/share/line/line_mod.f90")
