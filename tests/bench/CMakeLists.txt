find_library(FLINT_LIBRARY flint)
find_library(DNNL_LIBRARY dnnl)
pkg_check_modules(FFLAS QUIET IMPORTED_TARGET fflas-ffpack)
if(FLINT_LIBRARY AND DNNL_LIBRARY AND FFLAS_FOUND)
  file(GLOB bench_sources CONFIGURE_DEPENDS *.cpp)
  add_executable(interpol_bench EXCLUDE_FROM_ALL ${bench_sources} ../helpers/program.cpp)
  target_link_libraries(interpol_bench PRIVATE interpol_test_settings ${all_layers}
                        ${FLINT_LIBRARY} ${DNNL_LIBRARY} PkgConfig::FFLAS)
  add_dependencies(interpol_bench interpol_program)
  # The helpers look for the program one folder above their own executable.
  set_target_properties(interpol_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  # scripts/bench may bring a FLINT of its own.
  if(FLINT_HEADERS)
    set_source_files_properties(flint_peer.cpp PROPERTIES COMPILE_OPTIONS "-isystem;${FLINT_HEADERS}")
  endif()
  # FFLAS-FFPACK is all in its headers, and picks its vector code as it is compiled.
  set_source_files_properties(blas_peers.cpp PROPERTIES COMPILE_OPTIONS -march=native)

  add_executable(interpol_library_bench EXCLUDE_FROM_ALL library/main.cpp)
  target_link_libraries(interpol_library_bench PRIVATE interpol::interpol)
  add_dependencies(interpol_bench interpol_library_bench)
endif()
