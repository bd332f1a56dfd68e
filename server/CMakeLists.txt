find_package(OpenSSL REQUIRED)
# Its CMake package would also ask for curl, which only pushing needs.
find_library(PROMETHEUS_CORE_LIBRARY prometheus-cpp-core REQUIRED)
find_library(PROMETHEUS_PULL_LIBRARY prometheus-cpp-pull REQUIRED)
find_package(spdlog CONFIG REQUIRED)
find_package(SQLite3 REQUIRED)
find_package(ZLIB REQUIRED)

leeway_folder(leeway_server . HEADERS leeway_grpc_headers
  USES leeway_run leeway_store_proto gRPC::grpc++_reflection OpenSSL::Crypto SQLite::SQLite3 ZLIB::ZLIB
    ${PROMETHEUS_PULL_LIBRARY} ${PROMETHEUS_CORE_LIBRARY})
# Only the one file that uses spdlog is given its macros.
target_link_libraries(leeway_server INTERFACE $<LINK_ONLY:spdlog::spdlog>)
set_source_files_properties(log.cc PROPERTIES SKIP_PRECOMPILE_HEADERS ON
  COMPILE_DEFINITIONS "$<TARGET_PROPERTY:spdlog::spdlog,INTERFACE_COMPILE_DEFINITIONS>")

add_executable(leewayd main.cc)
target_link_libraries(leewayd PRIVATE leeway_server)
target_precompile_headers(leewayd REUSE_FROM leeway_headers)

# MPI is in a program of its own, since merely starting it takes a while and opens ports.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET COMPONENTS CXX)
if(MPI_FOUND)
  leeway_folder(leeway_mpi mpi USES leeway_server leeway_cluster_proto MPI::MPI_CXX)
  add_executable(leewayd-mpi mpi/main.cc)
  target_link_libraries(leewayd-mpi PRIVATE leeway_mpi)
  target_precompile_headers(leewayd-mpi REUSE_FROM leeway_headers)
else()
  message(STATUS "MPI was not found, so leewayd-mpi is not built")
endif()
