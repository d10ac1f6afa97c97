cmake_minimum_required(VERSION 3.21)
project(relay LANGUAGES C)

find_package(Linewarp 1 REQUIRED)
add_library(relay MODULE relay.c)
target_link_libraries(relay PRIVATE Linewarp::model)
set_target_properties(relay PROPERTIES PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_SOURCE_DIR})
