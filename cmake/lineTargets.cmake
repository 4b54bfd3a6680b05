# The targets of an installed package and of a build from source, which lineConfig.cmake lists.
function(_line_targets prefix include_folder fortran_source)
  if(NOT TARGET line::line)
    add_library(line::line SHARED IMPORTED GLOBAL)
    set_target_properties(line::line PROPERTIES
      IMPORTED_LOCATION "${prefix}/lib/libline.so"
      INTERFACE_INCLUDE_DIRECTORIES "${include_folder}")

    add_library(line::static STATIC IMPORTED GLOBAL)
    set_target_properties(line::static PROPERTIES
      IMPORTED_LOCATION "${prefix}/lib/libline.a"
      INTERFACE_INCLUDE_DIRECTORIES "${include_folder}"
      INTERFACE_LINK_LIBRARIES "pthread;dl;m;rt;util")

    add_executable(line::command IMPORTED GLOBAL)
    set_target_properties(line::command PROPERTIES IMPORTED_LOCATION "${prefix}/bin/line")
  endif()

  # A .mod file fits only the compiler that made it, so the module comes as source.
  if(CMAKE_Fortran_COMPILER_LOADED AND NOT TARGET line::fortran)
    set(modules "${CMAKE_CURRENT_BINARY_DIR}/line_modules")
    add_library(line_fortran STATIC EXCLUDE_FROM_ALL "${fortran_source}")
    set_target_properties(line_fortran PROPERTIES
      Fortran_MODULE_DIRECTORY "${modules}"
      Fortran_FORMAT FREE
      POSITION_INDEPENDENT_CODE ON)
    target_include_directories(line_fortran PUBLIC "${modules}")
    if(line_USE_STATIC_LIBS)
      target_link_libraries(line_fortran PUBLIC line::static)
    else()
      target_link_libraries(line_fortran PUBLIC line::line)
    endif()
    add_library(line::fortran ALIAS line_fortran)
  endif()
endfunction()
