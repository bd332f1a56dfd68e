# Builds everything under the sanitizers that LEEWAY_SANITIZER names, with assertions on. Needs Clang.

if(NOT CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  message(FATAL_ERROR "LEEWAY_SANITIZER needs Clang: add -DCMAKE_CXX_COMPILER=clang++-19")
endif()

if(LEEWAY_SANITIZER STREQUAL address)
  # One build serves the service's tests and the fuzzers, which need to see the branches taken.
  set(sanitizer_flags -fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all)
  add_compile_options(
    -fsanitize-ignorelist=${PROJECT_SOURCE_DIR}/tests/fuzz/unchecked.txt
    -fsanitize-coverage-ignorelist=${PROJECT_SOURCE_DIR}/tests/fuzz/unguided.txt)
elseif(LEEWAY_SANITIZER STREQUAL thread)
  set(sanitizer_flags -fsanitize=thread)
else()
  message(FATAL_ERROR "LEEWAY_SANITIZER is '${LEEWAY_SANITIZER}'; it must be address or thread")
endif()

set(CMAKE_CXX_FLAGS_RELEASE "-O1 -gline-tables-only -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS")
add_compile_options(${sanitizer_flags})
# Clang refuses a precompiled header that was made without the flags of the targets that link gRPC.
add_compile_options(-pthread -U_REENTRANT)
add_link_options(${sanitizer_flags})
# Kernels are slow to instrument, and are the same source for every instruction set.
set(LEEWAY_SKIPPED_INSTRUCTION_SETS HWY_SSSE3+HWY_SSE4+HWY_AVX3)
