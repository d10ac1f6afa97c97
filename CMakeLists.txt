cmake_minimum_required(VERSION 3.21)
project(linewarp VERSION 1.1.0 LANGUAGES C)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
option(LINEWARP_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(LINEWARP_FUZZ "Build the fuzz targets for libFuzzer, which needs clang" OFF)
option(LINEWARP_WERROR "Treat warnings as errors" OFF)
option(BUILD_TESTING "Build the tests" OFF)

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_C_FLAGS_RELEASE "-O2 -g1 -DNDEBUG")

add_compile_definitions(_GNU_SOURCE)
# A fused multiply-add rounds differently, and servers must agree on every bit.
add_compile_options(-Wall -Wextra -Wshadow -Wstrict-prototypes -ffp-contract=off)
if(LINEWARP_WERROR)
  add_compile_options(-Werror)
endif()
if(LINEWARP_SANITIZE)
  add_compile_options(-O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()
if(LINEWARP_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

# A part is a folder. Its include path holds a link to that folder alone, so that
# `#include "sim/..."` compiles only in the parts that link to sim.
function(add_part name)
  file(GLOB_RECURSE sources RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS *.c)
  list(FILTER sources EXCLUDE REGEX "^(linewarp/main\\.c$|benchmarks/|federate/join\\.c$|library\\.c$)") # linked apart
  set(view ${PROJECT_BINARY_DIR}/parts/${name})
  file(MAKE_DIRECTORY ${view})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR} ${view}/${name} SYMBOLIC)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC ${view})
  target_link_libraries(${name} PUBLIC ${ARGN})
endfunction()

add_subdirectory(base)
add_subdirectory(proto)
add_subdirectory(config)
add_subdirectory(sim)
add_subdirectory(dataplane)
add_subdirectory(runtime)
add_subdirectory(tools)

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()
