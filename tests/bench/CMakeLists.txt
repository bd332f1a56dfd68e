# The programs that leeway is measured against. Unlike leeway, they are compiled for this very CPU.
add_custom_target(benchmarks)

function(leeway_baseline name source)
  add_executable(${name} EXCLUDE_FROM_ALL ${source})
  target_compile_options(${name} PRIVATE -O3 -march=native -w)
  target_link_libraries(${name} PRIVATE Eigen3::Eigen ${ARGN})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench UNITY_BUILD OFF)
  add_dependencies(benchmarks ${name})
endfunction()

find_path(CHOLMOD_INCLUDE_DIR cholmod.h PATH_SUFFIXES suitesparse REQUIRED)
leeway_baseline(baseline peers/baseline.cc cholmod metis)
target_include_directories(baseline SYSTEM PRIVATE ${CHOLMOD_INCLUDE_DIR})
leeway_baseline(baseline_lu baseline_lu.cc)
leeway_baseline(factorization factorization.cc leeway_linalg)
leeway_baseline(baseline_cholmod baseline_cholmod.cc cholmod)
target_include_directories(baseline_cholmod SYSTEM PRIVATE ${CHOLMOD_INCLUDE_DIR})
