find_package(GTest CONFIG REQUIRED)

# The code under test is optimised; optimising the tests too would double the build.
add_compile_options(-O0)
leeway_precompile(leeway_test_headers <random> <gmock/gmock.h> <gtest/gtest.h>)
target_link_libraries(leeway_test_headers PRIVATE GTest::gmock)

# leeway_tests(DIRECTORY USES...) makes one program, such as core_mesh_test, of a folder of tests.
function(leeway_tests directory)
  file(GLOB sources CONFIGURE_DEPENDS ${directory}/*.cc)
  if(NOT sources)
    return()
  endif()
  string(REPLACE "/" "_" name ${directory}_test)
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE ${ARGN} GTest::gmock_main)
  target_precompile_headers(${name} REUSE_FROM leeway_test_headers)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1 WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
endfunction()

leeway_tests(base leeway_base)
foreach(folder lanes expr table mesh random linalg)
  leeway_tests(core/${folder} leeway_${folder})
endforeach()
foreach(folder multigrid fem model methods reduced run)  # These set up whole problems, through support/problems.h.
  leeway_tests(core/${folder} leeway_run)
endforeach()
leeway_tests(server leeway_server)
leeway_tests(client leeway_client)
leeway_tests(library leeway_core_library leeway_client_library)
set_tests_properties(library_test PROPERTIES ENVIRONMENT_MODIFICATION PATH=path_list_prepend:${PROJECT_BINARY_DIR}/bin)
add_subdirectory(bench)

# The end-to-end tests drive the real binaries, through the command line and through Python's gRPC.
file(GLOB end_to_end CONFIGURE_DEPENDS e2e/test_*.py)
foreach(file ${end_to_end})
  get_filename_component(name ${file} NAME_WE)
  add_test(NAME e2e_${name} COMMAND /usr/bin/python3 -B -m pytest -q -rs ${file} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(e2e_${name} PROPERTIES ENVIRONMENT LEEWAY_BIN=${PROJECT_BINARY_DIR}/bin)
endforeach()
