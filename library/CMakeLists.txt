# The installed libraries: the facades here, and the objects of every folder that they use. The core and the client are
# two archives, each whole: a linker takes any member that happens to hold a standard function which a program needs.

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

function(leeway_facade name)
  add_library(${name} OBJECT ${ARGN})
  set_target_properties(${name} PROPERTIES UNITY_BUILD OFF)
  target_include_directories(${name} PRIVATE include)
  target_link_libraries(${name} PRIVATE leeway_common leeway_service_proto)
  target_compile_options(${name} PRIVATE -O1)
  target_precompile_headers(${name} REUSE_FROM leeway_grpc_headers)
endfunction()

leeway_facade(leeway_problem_facade problem_file.cc)
leeway_facade(leeway_core_facade solver.cc private_rand.cc ../server/guard.cc)
leeway_facade(leeway_client_facade client.cc)

# leeway_archive(COMPONENT FOLDER) makes libleeway-COMPONENT.a of that folder and of the reader of problem files.
function(leeway_archive component folder)
  leeway_gather(${folder} leeway_client_problem)
  list(REMOVE_DUPLICATES outside)
  list(REMOVE_ITEM folders leeway_rand)  # It replaces rand(); private_rand.cc stands in for it.
  list(APPEND folders leeway_problem_facade leeway_${component}_facade)
  list(TRANSFORM folders REPLACE "(.+)" "$<TARGET_OBJECTS:\\1>" OUTPUT_VARIABLE objects)
  set(name leeway_${component}_library)
  add_library(${name} STATIC ${objects})
  add_dependencies(${name} ${folders})
  set_target_properties(${name} PROPERTIES OUTPUT_NAME leeway-${component} LINKER_LANGUAGE CXX)
  target_include_directories(${name} INTERFACE include)
  target_include_directories(${name} SYSTEM INTERFACE ${PROJECT_BINARY_DIR}/generated)
  target_link_libraries(${name} INTERFACE ${outside})
  target_compile_options(${name} INTERFACE -U_REENTRANT)  # See proto/CMakeLists.txt.
  add_custom_command(TARGET ${name} POST_BUILD VERBATIM
    COMMAND sh ${CMAKE_CURRENT_SOURCE_DIR}/hide-eigen ${CMAKE_NM} ${CMAKE_OBJCOPY} $<TARGET_FILE:${name}>)
endfunction()

leeway_archive(core leeway_run)
leeway_archive(client leeway_client_rpc)
