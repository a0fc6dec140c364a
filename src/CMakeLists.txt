interpol_add_layer(interpol_core STATIC)
set_target_properties(interpol_core PROPERTIES POSITION_INDEPENDENT_CODE ON
                      CXX_VISIBILITY_PRESET hidden)
target_include_directories(interpol_core PUBLIC .)
target_link_libraries(interpol_core
  PUBLIC fmt::fmt nlohmann_json::nlohmann_json PkgConfig::SODIUM ${NTL_LIBRARY} ${GMP_LIBRARY}
         Threads::Threads
  PRIVATE PkgConfig::HWY ${CSV_LIBRARY})
set_source_files_properties(field/kernels/kernels.cpp field/modulus.cpp
                            PROPERTIES COMPILE_OPTIONS -O3)
