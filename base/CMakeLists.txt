leeway_folder(leeway_base .)
set_source_files_properties(version.cc PROPERTIES COMPILE_DEFINITIONS LEEWAY_VERSION="${PROJECT_VERSION}")
