cmake_minimum_required(VERSION 3.21)
project(tills LANGUAGES C)

find_package(Linewarp 1.1 REQUIRED)
add_executable(tills tills.c)
target_link_libraries(tills PRIVATE Linewarp::run)
