find_package(doctest REQUIRED)

add_library(interpol_test_settings INTERFACE)
target_include_directories(interpol_test_settings INTERFACE .)
target_compile_options(interpol_test_settings INTERFACE -Wall -Wextra)
target_compile_definitions(interpol_test_settings INTERFACE DOCTEST_CONFIG_SUPER_FAST_ASSERTS
  INTERPOL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
file(GLOB helper_sources CONFIGURE_DEPENDS helpers/*.cpp)
add_library(interpol_test_cases OBJECT ${test_sources} ${helper_sources} fuzz/targets.cpp
            generators/key_reference.cpp generators/manual_page.cpp)
target_link_libraries(interpol_test_cases PRIVATE interpol_test_settings ${all_layers} doctest::doctest)
interpol_compile_by_folder(interpol_test_cases ${test_sources})
target_precompile_headers(interpol_test_cases PRIVATE helpers/common.h)
set_source_files_properties(helpers/main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
# The product comes first, so that its optimised or sanitized copy of an inline function is linked.
add_executable(interpol_tests)
target_link_libraries(interpol_tests PRIVATE ${all_layers} interpol_test_cases)
add_dependencies(interpol_tests interpol_program interpol_library)

foreach(source ${test_sources})
  string(REPLACE "_test.cpp" "" name ${source})
  add_test(NAME ${name} COMMAND interpol_tests --source-file=*/tests/${source})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 SKIP_RETURN_CODE 77
                       FAIL_REGULAR_EXPRESSION "test cases: +0 \\|")
endforeach()

if(INTERPOL_EVM)
  add_test(NAME src/evm/crate COMMAND cargo test --quiet --release --locked --target-dir ${INTERPOL_CARGO_TARGET}
           WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/src/evm)
endif()

# These need the package, which scripts/build python makes.
file(GLOB python_tests CONFIGURE_DEPENDS src/python/test_*.py)
foreach(source ${python_tests})
  cmake_path(GET source STEM name)
  add_test(NAME python/${name} COMMAND /usr/bin/python3 -B -m pytest -q -rs ${source})
  set_tests_properties(python/${name} PROPERTIES TIMEOUT 900 ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)
endforeach()

# The tests with threads again, small enough to build quickly under ThreadSanitizer.
set(thread_sources net/mesh_test.cpp src/field/threads_test.cpp)
add_executable(interpol_thread_tests EXCLUDE_FROM_ALL ${thread_sources} ${helper_sources})
target_link_libraries(interpol_thread_tests PRIVATE interpol_test_settings interpol_core interpol_net
                      doctest::doctest)

add_subdirectory(bench)
add_subdirectory(fuzz)

# Test cases are long and run briefly, so they are neither optimised nor sanitized. Every build
# then compiles them alike, and ccache does that once.
separate_arguments(product_flags UNIX_COMMAND "${CMAKE_CXX_FLAGS}")
target_compile_options(interpol_thread_tests PRIVATE ${product_flags})
target_link_options(interpol_thread_tests PRIVATE ${product_flags})
target_link_options(interpol_tests PRIVATE ${product_flags})
set(CMAKE_CXX_FLAGS "")
set(CMAKE_CXX_FLAGS_RELEASE "")
