# libleeway.a, the installed library: the facades here, and the objects of every folder that they use. A program takes
# from the archive only what it calls, so leeway::core and leeway::client differ only in what they link beside it.

# leeway_gather(TARGETS...) adds those targets, and all that they link, to `folders` if ours and otherwise to `outside`.
function(leeway_gather)
  foreach(target ${ARGN})
    if(NOT target MATCHES "^leeway_" OR target STREQUAL leeway_common)
      list(APPEND outside ${target})
    elseif(NOT target IN_LIST folders)
      list(APPEND folders ${target})
      get_target_property(used ${target} LINK_LIBRARIES)
      leeway_gather(${used})
    endif()
  endforeach()
  return(PROPAGATE folders outside)
endfunction()

leeway_gather(leeway_run leeway_client_problem leeway_client_rpc)
list(REMOVE_DUPLICATES outside)
list(REMOVE_ITEM folders leeway_rand)  # It replaces rand(); private_rand.cc stands in for it.
list(TRANSFORM folders REPLACE "(.+)" "$<TARGET_OBJECTS:\\1>" OUTPUT_VARIABLE objects)

add_library(leeway_library STATIC client.cc private_rand.cc problem_file.cc solver.cc ../server/guard.cc ${objects})
add_dependencies(leeway_library ${folders})
set_target_properties(leeway_library PROPERTIES OUTPUT_NAME leeway UNITY_BUILD OFF)
target_include_directories(leeway_library PUBLIC include)
target_include_directories(leeway_library SYSTEM PUBLIC ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(leeway_library PUBLIC ${outside})
target_compile_options(leeway_library PRIVATE -O1 PUBLIC -U_REENTRANT)  # See proto/CMakeLists.txt.
target_precompile_headers(leeway_library REUSE_FROM leeway_grpc_headers)
add_custom_command(TARGET leeway_library POST_BUILD VERBATIM
  COMMAND sh ${CMAKE_CURRENT_SOURCE_DIR}/hide-eigen ${CMAKE_NM} ${CMAKE_OBJCOPY} $<TARGET_FILE:leeway_library>)
