#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

namespace {

// A block marked `sh` is run. One marked `bash` needs another machine, a scheduler or an install,
// and is only parsed. Each line of a block marked `text` must be a line of what the page prints.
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

std::vector<Path> manual_pages() {
  std::vector<Path> pages{kSource / "README.md", kSource / "scenarios/README.md"};
  for (auto entry = std::filesystem::recursive_directory_iterator(kSource / "docs");
       entry != std::filesystem::end(entry); ++entry) {
    if (entry->path().filename() == "node_modules") entry.disable_recursion_pending();
    if (entry->path().extension() == ".md") pages.push_back(entry->path());
  }
  return pages;
}

// An ellipsis in `shown` stands for any text.
bool is_printed(std::string_view shown, std::string_view output) {
  constexpr std::string_view kAnything = "…";
  return std::ranges::any_of(split(output, '\n'), [&](std::string_view line) {
    for (std::string_view rest = shown; true;) {
      const size_t gap = rest.find(kAnything);
      const std::string_view part = rest.substr(0, gap);
      const size_t found = line.find(part);
      if (found == kNowhere || (rest == shown && found > 0)) return false;
      if (gap == kNowhere) return trim(line).ends_with(trim(part));
      line.remove_prefix(found + part.size());
      rest.remove_prefix(gap + kAnything.size());
    }
  });
}

// As GitHub makes them from a page's headings.
std::set<std::string> anchors_of(const std::string& page) {
  std::set<std::string> anchors;
  for (const std::string_view line : split(page, '\n')) {
    if (!line.starts_with('#')) continue;
    std::string anchor = lower_case(trim(line.substr(line.find_first_not_of('#'))));
    std::ranges::replace(anchor, ' ', '-');
    std::erase_if(anchor,
                  [](char each) { return !is_letter(each) && !is_digit(each) && each != '-'; });
    anchors.insert(anchor);
  }
  return anchors;
}

}  // namespace

TEST_CASE("every command in the manual works, and prints what its page shows") {
  for (const Path& path : manual_pages()) {
    INFO(path.string());
    const std::string page = content_of(path);
    CHECK(execute({"bash", "-n", "-c", blocks_of(page, "bash")}).code == 0);
    const std::string script = blocks_of(page, "sh");
    if (script.empty()) continue;
    const Folder folder;
    std::filesystem::create_directory_symlink(kBuild, folder / "build");
    for (const char* name : {"scenarios", "docs"})
      std::filesystem::create_directory_symlink(kSource / name, folder / name);
    const Outcome outcome = shell(
        "cd \"$1\"; PATH=$PWD/build:$PATH; unset COLUMNS; "
        "trap 'kill $(jobs -p) 2>/dev/null || true' EXIT; set -ex\n" +
            script,
        {folder.path()});
    CHECK_MESSAGE(
        outcome.code == 0,
        outcome.err.substr(outcome.err.size() - std::min<size_t>(outcome.err.size(), 1500)));
    const std::string shown = blocks_of(page, "text");
    for (const std::string_view line : split(shown, '\n'))
      CHECK_MESSAGE(is_printed(line, outcome.out + outcome.err), line);
  }
}

TEST_CASE("every link in the manual leads to a file, and to a heading of it") {
  for (const Path& path : manual_pages()) {
    const std::string page = content_of(path);
    for (size_t start = page.find("]("); start != std::string::npos;
         start = page.find("](", start + 1)) {
      const std::string link = page.substr(start + 2, page.find(')', start) - start - 2);
      if (link.starts_with("http")) continue;
      INFO(path.string(), ": ", link);
      const size_t hash = link.find('#');
      const Path target = hash == 0 ? path : path.parent_path() / link.substr(0, hash);
      CHECK(is_present(target));
      if (hash != kNowhere) CHECK(anchors_of(content_of(target)).contains(link.substr(hash + 1)));
    }
  }
}
