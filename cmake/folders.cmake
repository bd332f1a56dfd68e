# Every folder is one target, made of the sources in it.

# With CMAKE_UNITY_BUILD a folder is compiled as one unit, so names in unnamed namespaces are unique within a folder.
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

# What every target compiles with.
add_library(leeway_common INTERFACE)
target_include_directories(leeway_common INTERFACE ${PROJECT_SOURCE_DIR})
target_link_libraries(leeway_common INTERFACE
  absl::status absl::statusor absl::strings absl::str_format absl::synchronization absl::time absl::cleanup
  absl::flat_hash_map absl::flat_hash_set Eigen3::Eigen Threads::Threads)

# Parsing other libraries' headers is most of a file's compile time, so they are parsed once.
set(LEEWAY_COMMON_HEADERS
  <algorithm> <cmath> <functional> <map> <memory> <optional> <span> <string> <vector>
  <absl/status/statusor.h> <absl/strings/str_cat.h> <absl/strings/str_format.h> <absl/strings/str_join.h>
  <absl/synchronization/mutex.h> <absl/container/flat_hash_map.h> <Eigen/Core>
  <google/protobuf/message.h> <google/protobuf/map_field_inl.h> <google/protobuf/map_entry.h>
  <google/protobuf/extension_set.h> <google/protobuf/generated_message_bases.h>)
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/empty.cc CONTENT "")

# leeway_precompile(NAME HEADERS...) makes a target that holds a precompiled header.
function(leeway_precompile name)
  add_library(${name} OBJECT ${PROJECT_BINARY_DIR}/empty.cc)
  target_link_libraries(${name} PRIVATE leeway_common)
  target_precompile_headers(${name} PRIVATE ${LEEWAY_COMMON_HEADERS} ${ARGN})
endfunction()

leeway_precompile(leeway_headers)
leeway_precompile(leeway_grpc_headers <grpcpp/grpcpp.h>)

# leeway_folder(NAME DIRECTORY [HEADERS target] [USES targets...]) makes a library of every .cc but main.cc.
# A *_kernels.cc file is compiled once per instruction set by Highway, and runs only where the CPU has that set.
function(leeway_folder name directory)
  cmake_parse_arguments(ARG "" HEADERS USES ${ARGN})
  if(NOT ARG_HEADERS)
    set(ARG_HEADERS leeway_headers)
  endif()
  file(GLOB sources CONFIGURE_DEPENDS ${directory}/*.cc)
  list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
  add_library(${name} STATIC ${sources} ${PROJECT_BINARY_DIR}/empty.cc)
  target_link_libraries(${name} PUBLIC leeway_common ${ARG_USES})
  target_precompile_headers(${name} REUSE_FROM ${ARG_HEADERS})
  list(FILTER sources INCLUDE REGEX "_kernels\\.cc$")
  if(sources)
    set_source_files_properties(${sources} PROPERTIES
      SKIP_PRECOMPILE_HEADERS ON SKIP_UNITY_BUILD_INCLUSION ON
      COMPILE_DEFINITIONS HWY_DISABLED_TARGETS=${LEEWAY_SKIPPED_INSTRUCTION_SETS})
  endif()
endfunction()
