#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

namespace {

// A block marked `sh` is run. One marked `bash` needs another machine, a scheduler or an install,
// and is only parsed.
std::string blocks_of(const std::string& page, const std::string& language) {
  const std::string fence = "```" + language + "\n";
  std::string script;
  for (size_t start = page.find(fence); start != std::string::npos;
       start = page.find(fence, start)) {
    start += fence.size();
    script += page.substr(start, page.find("```", start) - start);
  }
  return script;
}

}  // namespace

TEST_CASE("every command in the manual works, page by page, in a folder that is like a checkout") {
  std::vector<Path> pages{kSource / "README.md"};
  for (const auto& entry : std::filesystem::directory_iterator(kSource / "docs")) {
    if (entry.path().extension() == ".md") pages.push_back(entry.path());
  }
  for (const Path& path : pages) {
    INFO(path.string());
    const std::string page = content_of(path);
    CHECK(execute({"bash", "-n", "-c", blocks_of(page, "bash")}).code == 0);
    const std::string script = blocks_of(page, "sh");
    if (script.empty()) continue;
    const Folder folder;
    std::filesystem::create_directory_symlink(kBuild, folder / "build");
    for (const char* name : {"scenarios", "docs"})
      std::filesystem::create_directory_symlink(kSource / name, folder / name);
    const Outcome outcome =
        shell("cd \"$1\"; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT; set -ex\n" + script,
              {folder.path()});
    CHECK_MESSAGE(
        outcome.code == 0,
        outcome.err.substr(outcome.err.size() - std::min<size_t>(outcome.err.size(), 1500)));
  }
}

TEST_CASE("every link in the manual leads to a file") {
  for (const auto& entry : std::filesystem::directory_iterator(kSource / "docs")) {
    const bool is_page = entry.path().extension() == ".md";
    const Path path = is_page ? entry.path() : kSource / "README.md";
    const std::string page = content_of(path);
    for (size_t start = page.find("]("); start != std::string::npos;
         start = page.find("](", start + 1)) {
      const std::string target =
          page.substr(start + 2, page.find_first_of("#)", start) - start - 2);
      if (!target.starts_with("http"))
        CHECK_MESSAGE(is_present(path.parent_path() / target), path.string(), ": ", target);
    }
  }
}
