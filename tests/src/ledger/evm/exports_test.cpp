// data/README.md describes the files.
#include "helpers/evm.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const Path kExports = kSource / "tests/src/ledger/evm/data/exports";

std::string as_lines(const Json& documents) {
  std::string text;
  for (const Json& document : documents) text += document.dump() + "\n";
  return text;
}

Outcome run_export(const Folder& folder, const Json& given, const std::string& blocks) {
  Json ledger{{"transactions", blocks}};
  ledger["opening"]["file"] = folder.write("opening", as_lines(given["opening"]));
  const Json balances = given.value("balances", Json::object());
  for (const auto& entry : balances.items()) ledger["watch"].push_back(entry.key());
  return run_text(evm_scenario(ledger), {"--engine", "sim"});
}

}  // namespace

TEST_CASE("each client's export gets its right decisions") {
  size_t count = 0;
  for (const Path& file : std::filesystem::directory_iterator(kExports)) {
    const std::string text = content_of(file);
    for (const std::string_view line : split(trim(text), '\n')) {
      const Json given = Json::parse(line);
      const Folder folder;
      const Outcome outcome =
          run_export(folder, given, folder.write("b", as_lines(given["blocks"])));
      INFO(file.filename().string(), ": ", given["about"].dump(), "\n", outcome.err);
      ++count;
      REQUIRE(outcome.code == (given.contains("refusal") ? 2 : 0));
      if (outcome.code != 0) {
        check_contains(outcome.err, given["refusal"]);
        continue;
      }
      const Json result = outcome.json();
      Json decisions;
      for (const Json& block : result["ledger"]["blocks"]) decisions.push_back(block["decision"]);
      CHECK(decisions == given["decisions"]);
      CHECK(result["notes"].size() == given.count("note"));
      check_contains(outcome.err, given.value("note", ""));
      if (given.contains("balances")) CHECK(result["ledger"]["balances"] == given["balances"]);
    }
  }
  CHECK(count == 52);
}

TEST_CASE("raw blocks are taken in any wrapping, and from a folder by their numbers") {
  const Json given = read_json(kExports / "raw-blocks.jsonl");
  const Json& raw = given["blocks"];
  const auto check_valid = [&](const Folder& folder, const std::string& blocks) {
    CHECK(run_export(folder, given, blocks).json()["outputs"] == given["decisions"]);
  };
  const Json answers{{{"jsonrpc", "2.0"}, {"result", raw[0]}}, {{"result", raw[1]}}};
  for (const std::string& text : {raw.dump(), as_lines(answers), join(raw.get<Words>(), "\r\n")}) {
    const Folder folder;
    check_valid(folder, folder.write("b", text));
  }
  const Folder folder;
  std::filesystem::create_directory(folder / "in");
  folder.write("in/99.json", answers[0].dump());
  folder.write("in/100.json", answers[1].dump());
  check_valid(folder, folder / "in");
}
