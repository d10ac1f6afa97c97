add_part(runtime config sim dataplane Threads::Threads)
include(GNUInstallDirs)

# A shared library made of the parts, which shows only the functions that the headers mark with
# `macro`. pkg-config finds it in the build folder, and once installed.
function(add_public_library target name export source macro)
  set(functions)
  foreach(header ${ARGN})
    file(STRINGS ${header} declarations REGEX "^${macro} ")
    string(REGEX MATCHALL "lw_[a-z0-9_]+\\(" found "${declarations}")
    list(APPEND functions ${found})
  endforeach()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${ARGN})
  string(REPLACE "(" "" functions "${functions}")
  list(TRANSFORM functions PREPEND "LINKER:--undefined=")

  add_library(${target} SHARED ${source})
  target_link_libraries(${target} PRIVATE runtime)
  target_link_options(${target} PRIVATE ${functions} LINKER:--as-needed)
  target_include_directories(${target} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/sim/include>)
  string(REGEX REPLACE "^lib" "" file ${name})
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${file} EXPORT_NAME ${export}
                        VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

  set(includedir ${PROJECT_SOURCE_DIR}/sim/include)
  set(libdir ${PROJECT_BINARY_DIR})
  configure_file(${name}.pc.in ${PROJECT_BINARY_DIR}/${name}-uninstalled.pc @ONLY)
  file(RELATIVE_PATH includedir ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  set(includedir "\${pcfiledir}/${includedir}")
  set(libdir "\${pcfiledir}/..")
  configure_file(${name}.pc.in ${name}.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

# liblinewarp holds the model interface too, for the models that are linked with it or loaded by it.
file(GLOB headers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/sim/include/linewarp/*.h)
add_public_library(linewarp_run liblinewarp run library.c LW_API ${headers})
target_compile_options(linewarp_run INTERFACE -ffp-contract=off)

add_subdirectory(federate)
