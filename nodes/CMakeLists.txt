find_package(CLI11 REQUIRED)
pkg_check_modules(LMDB REQUIRED IMPORTED_TARGET GLOBAL lmdb)
find_file(CHART_JS chart.min.js PATHS /usr/share/javascript/chart.js /usr/share/nodejs/chart.js/dist
          REQUIRED DOC "Chart.js 3, which reports embed")

file(GLOB page_files CONFIGURE_DEPENDS report/page/*.js report/page/*.css)
set(resources "#include \"nodes/resources.h\"\nstd::string_view interpol::resource(std::string_view name) {\n")
foreach(path ${page_files} ${CHART_JS} ${PROJECT_SOURCE_DIR}/scenarios/starter.json)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${path})
  file(READ ${path} content)
  cmake_path(GET path FILENAME name)
  string(APPEND resources "if (name == \"${name}\") return R\"embedded(${content})embedded\";\n")
endforeach()
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/resources.txt "${resources}return {};\n}\n")
file(COPY_FILE ${CMAKE_CURRENT_BINARY_DIR}/resources.txt ${CMAKE_CURRENT_BINARY_DIR}/resources.cpp
     ONLY_IF_DIFFERENT)

interpol_add_layer(interpol_nodes)
target_sources(interpol_nodes PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/resources.cpp)
target_link_libraries(interpol_nodes PUBLIC interpol_net PkgConfig::LMDB)
target_precompile_headers(interpol_nodes PRIVATE ${common_headers} <nlohmann/json.hpp>)

add_executable(interpol_program cli/main.cpp cli/command_line.cpp)
interpol_set_options(interpol_program)
target_compile_definitions(interpol_program PRIVATE INTERPOL_VERSION="${PROJECT_VERSION}")
target_link_libraries(interpol_program PRIVATE ${all_layers} CLI11::CLI11)
set_target_properties(interpol_program PROPERTIES OUTPUT_NAME interpol
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
