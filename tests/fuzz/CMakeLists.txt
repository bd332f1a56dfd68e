# A program fuzz_NAME for each NAME_fuzzer.cc, and fuzz_seeds, which writes their first inputs.
find_package(GTest CONFIG REQUIRED)

function(leeway_fuzz_program name)
  cmake_parse_arguments(ARG "" "" "SOURCES;USES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_link_libraries(${name} PRIVATE ${ARG_USES})
  target_precompile_headers(${name} REUSE_FROM leeway_headers)
endfunction()

# Each entry point has a name of its own, so that the folder can be linted as one unit.
function(leeway_fuzzer name entry)
  leeway_fuzz_program(fuzz_${name} SOURCES ${name}_fuzzer.cc ${ARGN})
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer LINKER:--defsym=LLVMFuzzerTestOneInput=${entry})
endfunction()

leeway_fuzzer(expression FuzzExpression USES leeway_expr GTest::gmock)
leeway_fuzzer(gmsh FuzzGmsh USES leeway_mesh)
leeway_fuzzer(csv FuzzCsv USES leeway_random)
leeway_fuzzer(yaml FuzzYaml USES leeway_client_problem)
leeway_fuzzer(problem FuzzProblem mutator.cc USES leeway_run)
leeway_fuzz_program(fuzz_seeds SOURCES seeds.cc ../core/mesh/gmsh_writer.cc USES leeway_client_problem)
