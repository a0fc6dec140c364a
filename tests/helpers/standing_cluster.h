#pragma once

#include "helpers/checks.h"
#include "helpers/program.h"
#include "support/text.h"

namespace interpol::test {

/// `interpol up` on 1 + 2x + … + 400x³⁹⁹ modulo 2⁶¹ − 1, with a client's key.
struct StandingCluster {
  explicit StandingCluster(const Words& options = {}, const Words& runner = {})
      : process(runner + Words{kProgram, "up", write_files(), "--out", folder / "run"} + options) {
    REQUIRE(eventually([&] { return std::ranges::count(process.out(), '\n') >= 2; }));
    const std::string out = process.out();
    const std::vector<std::string_view> lines = split(out, '\n');
    REQUIRE(lines[0].starts_with("listening on "));
    address = split(lines[0], ' ').back();
    page = split(lines[1], ' ').back();
  }

  std::string write_files() const {
    std::string coefficients;
    for (int i = 1; i <= 400; ++i) coefficients += std::to_string(i) + "\n";
    interpol({"keygen", folder.write("f", coefficients), "--field", "mersenne61", "--out",
              folder / "key"});
    return folder.write(
        "s.json",
        R"({"field": "mersenne61", "polynomial": {"file": "f"}, "nodes": 8, "timeout_ms": 400})");
  }

  Outcome ctl(const Words& words) const { return interpol(Words{"ctl", folder / "run"} + words); }
  Json node(int id) const { return ctl({"status", "--json"}).json()["nodes"][id]; }

  /// Asks for a new value, and compares it with Horner's rule.
  void query() {
    const uint64_t x = ++queries;
    __uint128_t value = 0;
    for (uint64_t i = 400; i > 0; --i) value = (value * x + i) % ((uint64_t{1} << 61) - 1);
    const Outcome outcome =
        interpol({"query", folder / "key", "--server", address, "--at", std::to_string(x)});
    CHECK_MESSAGE(outcome.out == fmt::format("{}\t{}\n", x, static_cast<uint64_t>(value)),
                  outcome.err);
  }

  bool comes_to_be(int id, const std::string& standing) {
    return eventually([&] {
      query();
      return node(id)["standing"] == standing;
    });
  }

  Folder folder;
  Process process;
  std::string address;
  std::string page;
  uint64_t queries = 0;
};

}  // namespace interpol::test
