# The Python package: its modules, the native one, the library and the program, all in one folder.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

Python_add_library(interpol_python MODULE WITH_SOABI module.cpp)
interpol_set_options(interpol_python)
# The loops that round a model's activations are vectorised only at this level.
target_compile_options(interpol_python PRIVATE $<$<CONFIG:Release>:-O3>)
target_include_directories(interpol_python PRIVATE ..)
target_compile_definitions(interpol_python PRIVATE INTERPOL_VERSION="${PROJECT_VERSION}")
target_link_libraries(interpol_python PRIVATE interpol_library pybind11::headers)
set_target_properties(interpol_python PROPERTIES OUTPUT_NAME _native INSTALL_RPATH $ORIGIN
                      CXX_VISIBILITY_PRESET hidden)
add_dependencies(interpol_python interpol_program)

set(in_package DESTINATION interpol COMPONENT python EXCLUDE_FROM_ALL)
install(TARGETS interpol_python interpol_program ${in_package})
# A wheel holds no links, so the library goes in once, under the name that the module asks for.
install(PROGRAMS $<TARGET_FILE:interpol_library> RENAME $<TARGET_SONAME_FILE_NAME:interpol_library>
        ${in_package})
if(INTERPOL_EVM)
  add_dependencies(interpol_python interpol_evm)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/libinterpol_evm.so ${in_package})
endif()
install(DIRECTORY interpol/ ${in_package} PATTERN __pycache__ EXCLUDE)
