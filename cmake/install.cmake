# What `cmake --install` puts where, in two components: `runtime` and `development`.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(shared ${CMAKE_INSTALL_DATADIR})
set(made ${PROJECT_BINARY_DIR}/share)
file(MAKE_DIRECTORY ${made})
set(programs leeway leewayd)
if(TARGET leewayd-mpi)
  list(APPEND programs leewayd-mpi)
endif()

# leeway_install_output(PATH WORDS...) installs what `leeway WORDS...` prints.
function(leeway_install_output path)
  cmake_path(GET path FILENAME name)
  cmake_path(GET path PARENT_PATH folder)
  add_custom_command(OUTPUT ${made}/${name} COMMAND leeway ${ARGN} > ${made}/${name} DEPENDS leeway)
  install(FILES ${made}/${name} DESTINATION ${folder})
  set(outputs ${outputs} ${made}/${name} PARENT_SCOPE)
endfunction()

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME runtime)
install(TARGETS ${programs})
leeway_install_output(${shared}/bash-completion/completions/leeway completion bash)
leeway_install_output(${shared}/zsh/site-functions/_leeway completion zsh)
leeway_install_output(${shared}/fish/vendor_completions.d/leeway.fish completion fish)
leeway_install_output(${shared}/leeway/problem.schema.json schema)
install(DIRECTORY examples DESTINATION ${shared}/leeway PATTERN __pycache__ EXCLUDE PATTERN build EXCLUDE)
install(DIRECTORY proto/leeway/v1 DESTINATION ${shared}/leeway/proto/leeway)
install(FILES deploy/kubernetes.yaml DESTINATION ${shared}/leeway/deploy)
install(PROGRAMS deploy/leeway.slurm DESTINATION ${shared}/leeway/deploy)
install(FILES deploy/leewayd.service DESTINATION lib/systemd/system)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)

set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME development)
install(TARGETS leeway_core_library leeway_client_library)
install(DIRECTORY library/include/leeway TYPE INCLUDE)
install(DIRECTORY ${PROJECT_BINARY_DIR}/generated/leeway/v1 DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/leeway
  FILES_MATCHING PATTERN *.pb.h)
set(package ${CMAKE_INSTALL_LIBDIR}/cmake/leeway)
get_target_property(absl_targets leeway_common INTERFACE_LINK_LIBRARIES)
list(FILTER absl_targets INCLUDE REGEX ^absl::)
configure_package_config_file(library/leewayConfig.cmake.in ${made}/leewayConfig.cmake INSTALL_DESTINATION ${package}
  PATH_VARS CMAKE_INSTALL_INCLUDEDIR CMAKE_INSTALL_LIBDIR)
write_basic_package_version_file(${made}/leewayConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${made}/leewayConfig.cmake ${made}/leewayConfigVersion.cmake DESTINATION ${package})

# What has to be built before installing the first component, and both.
add_custom_target(leeway_runtime DEPENDS ${programs} ${outputs})
add_custom_target(leeway_installed ALL DEPENDS leeway_core_library leeway_client_library)
add_dependencies(leeway_installed leeway_runtime)
