find_package(doctest REQUIRED)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *_test.cpp)
file(GLOB helper_sources CONFIGURE_DEPENDS helpers/*.cpp)
add_executable(interpol_tests ${test_sources} ${helper_sources})
target_include_directories(interpol_tests PRIVATE .)
target_link_libraries(interpol_tests PRIVATE interpol_core doctest::doctest)
# Test code is long and runs briefly, so optimising it would cost more than it saves.
target_compile_options(interpol_tests PRIVATE -O0 -Wall -Wextra)
target_compile_definitions(interpol_tests PRIVATE DOCTEST_CONFIG_SUPER_FAST_ASSERTS
  INTERPOL_SOURCE_DIR="${PROJECT_SOURCE_DIR}" INTERPOL_BUILD_DIR="${PROJECT_BINARY_DIR}")

foreach(source ${test_sources})
  string(REPLACE "_test.cpp" "" name ${source})
  add_test(NAME ${name} COMMAND interpol_tests --source-file=*/tests/${source})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77
                       FAIL_REGULAR_EXPRESSION "test cases: +0 \\|")
endforeach()

add_subdirectory(bench)
