# Two programs built against an installed leeway:
#   cmake -S . -B /tmp/examples -DCMAKE_PREFIX_PATH=PREFIX && cmake --build /tmp/examples
cmake_minimum_required(VERSION 3.20)
project(leeway_examples LANGUAGES CXX)

find_package(leeway 0.2 REQUIRED COMPONENTS core client)

add_executable(solve_here core/main.cc)
target_link_libraries(solve_here PRIVATE leeway::core)

add_executable(solve_on_server client/main.cc)
target_link_libraries(solve_on_server PRIVATE leeway::client)
