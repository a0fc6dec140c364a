interpol_add_layer(interpol_core)
set_target_properties(interpol_core PROPERTIES POSITION_INDEPENDENT_CODE ON
                      CXX_VISIBILITY_PRESET hidden)
target_include_directories(interpol_core PUBLIC .)
target_link_libraries(interpol_core
  PUBLIC fmt::fmt nlohmann_json::nlohmann_json PkgConfig::SODIUM ${NTL_LIBRARY} ${GMP_LIBRARY}
         Threads::Threads
  PRIVATE PkgConfig::HWY PkgConfig::ARCHIVE BZip2::BZip2 PkgConfig::ETHEREUM ${CSV_LIBRARY}
          ${CMAKE_DL_LIBS})
target_link_options(interpol_core INTERFACE LINKER:--as-needed)
set_source_files_properties(field/kernels/kernels.cpp field/modulus.cpp field/packing.cpp field/rows.cpp
                            workload/integer_source.cpp
                            PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)

# Simulations run several times as fast once small functions are inlined.
target_compile_options(interpol_core PRIVATE $<$<CONFIG:Sanitize>:-O1>)
# UBSan would spend minutes on the kernels' unsigned lanes, and faults GCC's own sum of lanes.
set_property(SOURCE field/kernels/kernels.cpp APPEND PROPERTY COMPILE_OPTIONS
             "$<$<CONFIG:Sanitize,Thread,Fuzz>:-O1;-g0;-fno-sanitize=undefined;-fno-sanitize-address-use-after-scope>")
target_precompile_headers(interpol_core PRIVATE ${common_headers})
set_source_files_properties(field/kernels/kernels.cpp field/modulus.cpp field/packing.cpp field/rows.cpp
                            workload/integer_source.cpp
                            PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

# The public library. It is shared, so that its users need none of our dependencies' headers.
add_library(interpol_library SHARED interpol/interpol.cpp)
add_library(interpol::interpol ALIAS interpol_library)
interpol_set_options(interpol_library)
configure_file(interpol/interpol.h include/interpol/interpol.h COPYONLY)
target_include_directories(interpol_library INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(interpol_library INTERFACE cxx_std_17)
target_link_libraries(interpol_library PRIVATE interpol_core)
set_target_properties(interpol_library PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 1
                      OUTPUT_NAME interpol EXPORT_NAME interpol
                      CXX_VISIBILITY_PRESET hidden)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(interpolConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/interpol)
install(TARGETS interpol_library EXPORT interpol)
install(EXPORT interpol NAMESPACE interpol:: FILE interpolConfig.cmake DESTINATION ${package_folder})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/interpolConfigVersion.cmake DESTINATION ${package_folder})
install(FILES interpol/interpol.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/interpol)
