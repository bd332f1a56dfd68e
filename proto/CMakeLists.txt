set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})

# leeway_proto_library(NAME FILES...) takes paths without ".proto". service.proto also gets gRPC's stubs.
function(leeway_proto_library name)
  set(sources)
  foreach(file ${ARGN})
    set(outputs ${generated}/${file}.pb.cc ${generated}/${file}.pb.h)
    set(flags --cpp_out=${generated})
    if(file MATCHES "/service$")
      list(APPEND outputs ${generated}/${file}.grpc.pb.cc ${generated}/${file}.grpc.pb.h)
      list(APPEND flags --grpc_out=${generated} --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>)
    endif()
    add_custom_command(OUTPUT ${outputs} DEPENDS ${file}.proto
      COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} ${flags} ${CMAKE_CURRENT_SOURCE_DIR}/${file}.proto)
    list(APPEND sources ${outputs})
  endforeach()
  add_library(${name} STATIC ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD OFF)  # protoc reuses names.
  target_compile_options(${name} PRIVATE -O1 -w)
  target_include_directories(${name} SYSTEM PUBLIC ${generated})
  target_link_libraries(${name} PUBLIC protobuf::libprotobuf PRIVATE leeway_common)
  target_precompile_headers(${name} REUSE_FROM leeway_headers)
endfunction()

leeway_proto_library(leeway_proto leeway/v1/method leeway/v1/problem leeway/v1/results)
leeway_proto_library(leeway_state_proto leeway/state/v1/state)
leeway_proto_library(leeway_service_proto leeway/v1/service)
target_link_libraries(leeway_service_proto PUBLIC leeway_proto gRPC::grpc++)
leeway_proto_library(leeway_store_proto leeway/state/v1/store)
target_link_libraries(leeway_store_proto PUBLIC leeway_service_proto)
leeway_proto_library(leeway_cluster_proto leeway/cluster/v1/cluster)
set_target_properties(leeway_cluster_proto PROPERTIES EXCLUDE_FROM_ALL ON)  # For leewayd-mpi, where that is built.
# gRPC brings -pthread, which defines a macro that glibc no longer reads but that voids the precompiled headers.
target_compile_options(leeway_service_proto PUBLIC -U_REENTRANT)
