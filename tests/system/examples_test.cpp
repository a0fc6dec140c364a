#include "helpers/common.h"
#include "helpers/generated.h"
#include "nodes/scenario/script.h"
#include "protocol/settings.h"

using namespace interpol;
using namespace interpol::test;

namespace {

Json honest_views(const Json& result) {
  Json views;
  for (const Json& node : result["nodes"]) {
    if (node["honest"] == false) continue;
    views.push_back({{"outputs", node["outputs"]}, {"evicted", Json::array()}});
    // Which sources a relaying node falls back on depends on timing. Its scenario expects the
    // union.
    for (const Json& eviction : node.contains("peers") ? Json::array() : node["evicted"])
      views.back()["evicted"].push_back(eviction["node"]);
  }
  return views;
}

}  // namespace

TEST_CASE("every example meets its expectations on both engines, and they agree") {
  std::string all;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(kSource / "scenarios")) {
    if (entry.path().extension() != ".json" || entry.path().filename() == "genesis.json") continue;
    INFO(entry.path().string());
    all += content_of(entry);
    const Outcome simulated =
        test::interpol({"run", entry.path(), "--allow-programs", "--json", "--engine", "sim"});
    const Outcome real = test::interpol({"run", entry.path(), "--allow-programs", "--json"});
    CHECK_MESSAGE(simulated.code == 0, simulated.err);
    CHECK_MESSAGE(real.code == (entry.path().stem() == "leaked-key" ? 2 : 0), real.err);
    if (real.code == 0) CHECK(honest_views(real.json()) == honest_views(simulated.json()));
  }
  for (const auto& [name, kind] : behavior_kinds())
    check_contains(all, R"("behavior": ")" + name + '"');
  for (const Protocol& protocol : kProtocols)
    check_contains(all, fmt::format(R"("protocol": "{}")", protocol.name()));
}

TEST_CASE("the index of the examples is made from their opening comments") {
  std::set<Path> files;
  for (const char* folder : {"scenarios", "scenarios/attacks"}) {
    for (const auto& entry : std::filesystem::directory_iterator(kSource / folder)) {
      if (entry.path().extension() == ".json") files.insert(entry.path());
    }
  }
  std::string index =
      "<!-- Written from the scenarios' opening comments; see docs/CONTRIBUTING.md. -->\n"
      "# Example scenarios\n\nRun any of these with `interpol run FILE`. `first-run`, `cheaters` "
      "and `starter` are large enough for\nsharing to save CPU time. Most others are tiny, so that "
      "they show one thing quickly.\n\n| Scenario | What it shows |\n|---|---|\n";
  for (const Path& file : files) {
    const std::string text = content_of(file);
    Words comment;
    for (const std::string_view line : split(text, '\n')) {
      if (!line.starts_with("// ")) break;
      comment.emplace_back(line.substr(3));
    }
    CHECK_MESSAGE(!comment.empty(), file.string(), " has no opening comment");
    index +=
        fmt::format("| [{}]({}) | {} |\n", file.stem().string(),
                    file.lexically_relative(kSource / "scenarios").string(), join(comment, " "));
  }
  check_is_fresh(kSource / "scenarios/README.md", index);
}

TEST_CASE("wrong outputs and unmet expectations are exit 1") {
  for (const char* name : {"leaked-key", "unchecked"}) {
    const Outcome outcome =
        test::interpol({"run", example(name), "--json", "--engine", "sim", "--set", "expect=null"});
    CHECK(outcome.code == 1);
    CHECK(outcome.json()["wrong_outputs"] > 0);
  }
  CHECK(test::interpol({"run", example("small-example"), "--set", "expect.evicted=[]"}).code == 1);
  CHECK(test::interpol({"run", example("small-example"), "--set", "expect.outputs.3=3"}).code == 1);
  CHECK(test::interpol({"run", example("unchecked"), "--json", "--set", "expect=null", "--set",
                        "referee=false"})
            .json()["wrong_outputs"]
            .is_null());
}

TEST_CASE("a simulation is the same on any kernel and any number of threads, and differs by seed") {
  const auto result = [](const std::string& kernel, const Words& options) {
    Json found =
        execute(Words{"env", "INTERPOL_KERNEL=" + kernel, kProgram, "run", example("cheaters"),
                      "--json", "--engine", "sim", "--set", "batch=4", "--set", "referee=false",
                      "--set", "expect=null", "--set", R"(network={"jitter_ms": 9, "loss": 0.1})"} +
                options)
            .json();
    found.erase("kernel");
    return found.dump();
  };
  CHECK(result("", {"--threads", "1"}) == result("portable", {"--threads", "3"}));
  CHECK(result("", {}) != result("", {"--seed", "1"}));
}

TEST_CASE("the starter scenario runs, and is not overwritten") {
  CHECK(
      shell(
          R"("$0" init && "$0" run scenario.json && test -s runs/scenario-*/report.html && ! "$0" init)")
          .code == 0);
}

TEST_CASE("--set takes a power for a number, leaves one in text alone, and takes a file of keys") {
  const Folder folder;
  const Outcome outcome =
      run_text(R"({"polynomial": {"random": 4}, "inputs": {"random": 1}, "nodes": 2})",
               {"--engine", "sim", "--set", "inputs.random=2^3", "--set", "name=2^3", "--set",
                folder.write("more.json", R"({"nodes": 3})"), "--out", folder / "run"});
  CHECK(outcome.json()["outputs"].size() == 8);
  CHECK(outcome.json()["nodes"].size() == 3);
  CHECK(read_json(folder / "run/scenario.json")["name"] == "2^3");
}
