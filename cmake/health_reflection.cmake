# Reflection lists gRPC's built-in health service, but can describe it only if its messages are linked in. Without them,
# a client that walks every service fails.
find_path(GRPC_PROTO_DIR grpc/health/v1/health.proto PATHS /usr/share/grpc-proto)
if(NOT GRPC_PROTO_DIR)
  message(WARNING "grpc/health/v1/health.proto was not found, so reflection will not describe it; set GRPC_PROTO_DIR")
  return()
endif()

set(health ${PROJECT_BINARY_DIR}/generated/grpc/health/v1/health)
add_custom_command(OUTPUT ${health}.pb.cc ${health}.pb.h
  COMMAND protobuf::protoc -I ${GRPC_PROTO_DIR} --cpp_out=${PROJECT_BINARY_DIR}/generated grpc/health/v1/health.proto)
add_library(leeway_health_proto OBJECT ${health}.pb.cc)
target_compile_options(leeway_health_proto PRIVATE -O1 -w)
target_include_directories(leeway_health_proto PRIVATE ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(leeway_health_proto PRIVATE leeway_common protobuf::libprotobuf)
target_precompile_headers(leeway_health_proto REUSE_FROM leeway_headers)
# As an object, since nothing refers to it.
target_link_libraries(leeway_server INTERFACE $<TARGET_OBJECTS:leeway_health_proto>)
