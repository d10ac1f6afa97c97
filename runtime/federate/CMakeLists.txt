add_public_library(linewarp_federate linewarp-federate federate join.c LW_RTI_API
                   ${PROJECT_SOURCE_DIR}/sim/include/linewarp/federate.h)

# The example federation. `linewarp run` finds it beside itself.
file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/examples/federation/*.c)
add_executable(linewarp-airports ${sources})
target_link_libraries(linewarp-airports PRIVATE linewarp_federate)
file(RELATIVE_PATH libdir ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(linewarp-airports PROPERTIES INSTALL_RPATH "$ORIGIN/${libdir}"
                                                   RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
