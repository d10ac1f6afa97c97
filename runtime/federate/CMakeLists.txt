# liblinewarp-federate: the parts that a federate needs, with only linewarp/federate.h visible.
set(header ${PROJECT_SOURCE_DIR}/sim/include/linewarp/federate.h)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
file(STRINGS ${header} declarations REGEX "^LW_RTI_API ")
string(REGEX MATCHALL "lw_[a-z0-9_]+\\(" functions "${declarations}")
string(REPLACE "(" "" functions "${functions}")
list(TRANSFORM functions PREPEND "LINKER:--undefined=")

add_library(linewarp_federate SHARED join.c)
target_link_libraries(linewarp_federate PRIVATE runtime)
target_link_options(linewarp_federate PRIVATE ${functions} LINKER:--as-needed)
target_include_directories(linewarp_federate INTERFACE
                           $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/sim/include>)
set_target_properties(linewarp_federate PROPERTIES
                      OUTPUT_NAME linewarp-federate EXPORT_NAME federate
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                      LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

include(GNUInstallDirs)
set(includedir ${PROJECT_SOURCE_DIR}/sim/include)
set(libdir ${PROJECT_BINARY_DIR})
configure_file(linewarp-federate.pc.in ${PROJECT_BINARY_DIR}/linewarp-federate-uninstalled.pc @ONLY)
file(RELATIVE_PATH includedir ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
set(includedir "\${pcfiledir}/${includedir}")
set(libdir "\${pcfiledir}/..")
configure_file(linewarp-federate.pc.in linewarp-federate.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/linewarp-federate.pc
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# The example federation. `linewarp run` finds it beside itself.
file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/federation/*.c)
add_executable(linewarp-airports ${sources})
target_link_libraries(linewarp-airports PRIVATE linewarp_federate)
file(RELATIVE_PATH libdir ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(linewarp-airports PROPERTIES INSTALL_RPATH "$ORIGIN/${libdir}"
                                                   RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
