find_package(yaml-cpp CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
# The archive if there is one, since every shared library slows every start.
find_library(PNG_LIBRARY NAMES libpng16.a png16 png)
find_package(PNG REQUIRED)

# The client's time goes into waiting for the server, so a quicker build is worth more than the last optimisation.
add_compile_options(-O1)

# leeway_embed(FUNCTION FILES...) defines a function of problem/embedded.h.
function(leeway_embed function)
  set(source ${CMAKE_CURRENT_BINARY_DIR}/${function}.cc)
  add_custom_command(OUTPUT ${source} DEPENDS embed.cmake ${ARGN} VERBATIM
    COMMAND ${CMAKE_COMMAND} -DFUNCTION=${function} "-DFILES=${ARGN}" -DOUTPUT=${source}
            -P ${CMAKE_CURRENT_SOURCE_DIR}/embed.cmake)
  target_sources(leeway_client_embedded PRIVATE ${source})
endfunction()

add_library(leeway_client_embedded STATIC)
target_link_libraries(leeway_client_embedded PRIVATE leeway_common)
file(GLOB templates CONFIGURE_DEPENDS templates/*.yaml)
leeway_embed(TemplateFiles ${templates})
set(protos ${PROJECT_SOURCE_DIR}/proto)
set(descriptors ${CMAKE_CURRENT_BINARY_DIR}/problem.binpb)
add_custom_command(OUTPUT ${descriptors} DEPENDS ${protos}/leeway/v1/problem.proto ${protos}/leeway/v1/method.proto
  COMMAND protobuf::protoc -I ${protos} --include_imports --include_source_info -o ${descriptors}
          leeway/v1/problem.proto)
leeway_embed(DescriptorFiles ${descriptors})

# A folder uses only those above it.
leeway_folder(leeway_client_io io USES leeway_base)
leeway_folder(leeway_client_problem problem
  USES leeway_client_io leeway_client_embedded leeway_proto yaml-cpp nlohmann_json::nlohmann_json)
leeway_folder(leeway_client_rpc rpc HEADERS leeway_grpc_headers USES leeway_client_io leeway_service_proto)
leeway_folder(leeway_client_output output USES leeway_client_io leeway_service_proto nlohmann_json::nlohmann_json)
leeway_folder(leeway_client_report report USES leeway_client_output PNG::PNG)
leeway_folder(leeway_client commands USES leeway_client_problem leeway_client_rpc leeway_client_report CLI11::CLI11)

add_executable(leeway main.cc)
target_link_libraries(leeway PRIVATE leeway_client)
target_precompile_headers(leeway REUSE_FROM leeway_headers)
