cmake_minimum_required(VERSION 3.25)
project(leeway VERSION 0.2.0 LANGUAGES C CXX)

option(LEEWAY_BUILD_TESTS "Build the tests and benchmarks" OFF)
set(LEEWAY_SANITIZER "" CACHE STRING "address, which brings UBSan and the fuzzers, or thread")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
add_compile_options(-Wall -Wextra -Wno-sign-compare -Wno-missing-field-initializers)

set(CMAKE_FIND_PACKAGE_TARGETS_GLOBAL ON)  # library/ links what the other folders find.
find_package(Threads REQUIRED)
find_package(Protobuf REQUIRED)  # Module mode: Debian ships no CMake package for it.
find_package(gRPC CONFIG REQUIRED)  # "Could NOT find c-ares" is harmless.
find_package(absl CONFIG REQUIRED)
find_package(Eigen3 3.4 CONFIG REQUIRED)

set(LEEWAY_SKIPPED_INSTRUCTION_SETS HWY_SSSE3)
if(LEEWAY_SANITIZER)
  include(cmake/sanitizers.cmake)
endif()
if(NOT CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  # Their vectors have no size, so they cannot be members or array entries. ARM uses NEON.
  string(APPEND LEEWAY_SKIPPED_INSTRUCTION_SETS +HWY_SVE+HWY_SVE2+HWY_SVE_256+HWY_SVE2_128+HWY_RVV)
endif()
include(cmake/static_rpc.cmake)
include(cmake/folders.cmake)

add_subdirectory(proto)
add_subdirectory(base)
add_subdirectory(core)
add_subdirectory(server)
add_subdirectory(client)
add_subdirectory(library)
if(LEEWAY_SANITIZER STREQUAL address)
  add_subdirectory(tests/fuzz)
endif()
if(LEEWAY_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
