#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

TEST_CASE(
    "once installed, the library builds the manual's example and the program runs from elsewhere") {
  const Folder folder;
  const std::string page = content_of(kSource / "docs/guide/delegation.md");
  const size_t start = page.find("```cpp\n") + 7;
  folder.write("user/example.cpp", page.substr(start, page.find("```", start) - start));
  folder.write("user/api.cpp", content_of(kSource / "tests/src/interpol/library_user.cpp"));
  folder.write("user/CMakeLists.txt", R"(cmake_minimum_required(VERSION 3.22)
project(user CXX)
find_package(interpol REQUIRED)
link_libraries(interpol::interpol)
add_executable(example example.cpp)
add_executable(api api.cpp))");
  const Outcome built = shell(
      R"(cd "$1" && cmake --install "$2" --prefix prefix && cmake -S user -B build -G Ninja -DCMAKE_PREFIX_PATH="$1/prefix" && cmake --build build)",
      {folder.path(), kBuild});
  REQUIRE_MESSAGE(built.code == 0, built.out, built.err);
  CHECK(execute({folder / "build/example"}).out == "321\n");
  const Outcome api = execute({folder / "build/api"});
  CHECK_MESSAGE(api.code == 0, api.err);
  CHECK(execute({folder / "prefix/bin/interpol", "run",
                 folder / "prefix/share/interpol/scenarios/cheaters.json"})
            .code == 0);
}
