cmake_minimum_required(VERSION 3.21)
project(airports LANGUAGES C)

find_package(Linewarp REQUIRED)
add_executable(airports main.c member.c weather.c airline.c airport.c)
target_link_libraries(airports PRIVATE Linewarp::federate)
