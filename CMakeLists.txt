cmake_minimum_required(VERSION 3.22)
project(interpol VERSION 0.2.0 LANGUAGES CXX
        DESCRIPTION "Verifiable distributed polynomial evaluation")

option(INTERPOL_PROGRAM "Build the interpol program" ${PROJECT_IS_TOP_LEVEL})
option(INTERPOL_TESTS "Build the tests and the benchmark" ${PROJECT_IS_TOP_LEVEL})
option(INTERPOL_PYTHON "Build the Python package, which is the install component python" OFF)
option(INTERPOL_EVM "Build and install the EVM, which takes Rust" OFF)
option(INTERPOL_WERROR "Treat warnings in the source as errors" OFF)
option(INTERPOL_UNITY "Compile each folder as one file" ON)
option(INTERPOL_FUZZ "Build the fuzzer; scripts/fuzz sets the flags that it needs" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM AND PROJECT_IS_TOP_LEVEL AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  # These settings let it take files with a precompiled header, and let build folders share objects.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_SLOPPINESS=pch_defines,time_macros
      CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE_PROGRAM})
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fpch-preprocess>
                      "$<$<CXX_COMPILER_ID:Clang>:SHELL:-Xclang -fno-pch-timestamp>")
endif()

if(SKBUILD)
  if(INTERPOL_EVM)
    set(evm_group evm)
  endif()
  # Nobody expects pip to ask for a password.
  execute_process(COMMAND env INTERPOL_SUDO=no bash ${PROJECT_SOURCE_DIR}/scripts/setup ${evm_group}
                  COMMAND_ERROR_IS_FATAL ANY)
endif()

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(fmt REQUIRED)
find_package(BZip2 REQUIRED)
find_package(nlohmann_json 3.10 REQUIRED)
pkg_check_modules(HWY REQUIRED IMPORTED_TARGET libhwy>=1.0)
pkg_check_modules(SODIUM REQUIRED IMPORTED_TARGET libsodium)
pkg_check_modules(ARCHIVE REQUIRED IMPORTED_TARGET libarchive zlib liblzma libzstd)
pkg_check_modules(ETHEREUM REQUIRED IMPORTED_TARGET libsecp256k1 nettle)
find_library(NTL_LIBRARY ntl REQUIRED)
find_library(GMP_LIBRARY gmp REQUIRED)
find_library(CSV_LIBRARY csv REQUIRED)

set(common_headers <algorithm> <chrono> <filesystem> <functional> <map> <memory> <optional> <variant>
    <fmt/format.h> <NTL/ZZ.h>)

function(interpol_set_options name)
  # Fused multiply-adds would make simulated times differ between machines.
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O2> -ffp-contract=off
                         -Wall -Wextra -Wshadow $<$<BOOL:${INTERPOL_WERROR}>:-Werror>
                         # GCC 12 sees faults in string concatenation and in moved Asio sockets.
                         "$<$<CXX_COMPILER_ID:GNU>:-Wno-restrict;-Wno-maybe-uninitialized>")
endfunction()

# These folders set a run up or write it out, and leave their heavy work to other folders and to
# libraries. With little optimisation they compile in three fifths of the time, and run no slower.
set(cold_folders "^nodes/(cli|experiments|report|scenario|system|work/ledger/evm)$")

# A folder's files share their headers, so compiled as one they take under half the time. Their
# private names must therefore differ. A file with options of its own is still compiled alone.
function(interpol_compile_by_folder name)
  set_target_properties(${name} PROPERTIES UNITY_BUILD ${INTERPOL_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(source ${ARGN})
    cmake_path(ABSOLUTE_PATH source)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    if(folder MATCHES "${cold_folders}")
      set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/${name}.dir/Unity/unity_${group}_cxx.cxx
                                  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-Og>)
    endif()
  endforeach()
endfunction()

# Every source file under a folder, apart from entry points. They are objects and not an archive, so
# that files which register themselves, and which nothing refers to, are linked. So a program names
# each layer that it needs.
function(interpol_add_layer name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/(main|command_line|interpol|module)\\.cpp$")
  add_library(${name} OBJECT ${sources})
  interpol_set_options(${name})
  interpol_compile_by_folder(${name} ${sources})
endfunction()

set(all_layers interpol_core interpol_net interpol_nodes)
add_subdirectory(src)
if(INTERPOL_PROGRAM)
  add_subdirectory(net)
  add_subdirectory(nodes)
  if(INTERPOL_EVM)
    add_subdirectory(src/evm)
  endif()
  if(INTERPOL_PYTHON)
    add_subdirectory(src/python)
  endif()
  if(INTERPOL_TESTS)
    enable_testing()
    add_subdirectory(tests)
  endif()
endif()

if(INTERPOL_PROGRAM)
  set(data ${CMAKE_INSTALL_DATADIR})
  install(TARGETS interpol_program)
  install(DIRECTORY scenarios DESTINATION ${data}/interpol)
  install(FILES docs/scenario.schema.json DESTINATION ${data}/interpol)
  install(FILES docs/interpol.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(FILES scripts/interpol.bash DESTINATION ${data}/bash-completion/completions RENAME interpol)
  install(FILES README.md CHANGELOG.md CITATION.cff LICENSE TYPE DOC)
  install(DIRECTORY docs TYPE DOC PATTERN node_modules EXCLUDE)

  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The interpol maintainers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  # libcurl is loaded only when it is needed, so the line above does not find it.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS libcurl4)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  include(CPack)
endif()
