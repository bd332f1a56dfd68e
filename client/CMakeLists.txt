find_package(yaml-cpp CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
# The archive if there is one, since every shared library slows every start.
find_library(PNG_LIBRARY NAMES libpng16.a png16 png)
find_package(PNG REQUIRED)

# The client's time goes into waiting for the server, so a quicker build is worth more than the last optimisation.
add_compile_options(-O1)

# A folder uses only those above it.
leeway_folder(leeway_client_io io USES leeway_base)
leeway_folder(leeway_client_problem problem USES leeway_client_io leeway_proto yaml-cpp)
leeway_folder(leeway_client_rpc rpc HEADERS leeway_grpc_headers USES leeway_client_io leeway_service_proto)
leeway_folder(leeway_client_output output USES leeway_client_io leeway_service_proto nlohmann_json::nlohmann_json)
leeway_folder(leeway_client_report report USES leeway_client_output PNG::PNG)
leeway_folder(leeway_client commands USES leeway_client_problem leeway_client_rpc leeway_client_report CLI11::CLI11)

add_executable(leeway main.cc)
target_link_libraries(leeway PRIVATE leeway_client)
target_precompile_headers(leeway REUSE_FROM leeway_headers)
