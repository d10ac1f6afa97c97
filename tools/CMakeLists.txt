# Everything but main() is a library, so that unit tests can reach it.
add_part(tools runtime)

add_executable(linewarp linewarp/main.c)
target_link_libraries(linewarp PRIVATE tools)
# Plug-ins find the lw_ functions in the program itself.
set_target_properties(linewarp PROPERTIES ENABLE_EXPORTS ON
                                          RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_subdirectory(packaging)
