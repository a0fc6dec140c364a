#pragma once

#include "helpers/checks.h"
#include "helpers/program.h"

namespace interpol::test {

/// `interpol up` on a ledger, which it paces through the scenario's own blocks.
struct StandingLedger {
  StandingLedger(const std::string& scenario, int pace_ms)
      : process({kProgram, "up", folder.write("s.json", scenario), "--out", folder / "run",
                 "--pace-ms", std::to_string(pace_ms)}) {
    REQUIRE(eventually([&] { return std::ranges::count(process.out(), '\n') >= 2; }));
  }

  Outcome ctl(const Words& words) const { return interpol(Words{"ctl", folder / "run"} + words); }
  Json status() const { return ctl({"status", "--json"}).json(); }
  int round() const { return status()["round"]; }
  pid_t pid_of(int node) const { return status()["nodes"][node]["pid"]; }
  bool reaches(int wanted) const {
    return eventually([&] { return round() >= wanted; });
  }
  bool goes_on(int blocks) const { return reaches(round() + blocks); }

  /// Stops the cluster, and returns what it printed.
  Outcome stop() {
    ctl({"stop"});
    return process.wait();
  }
  Json result() const { return read_json(folder / "run/result.json"); }

  Folder folder;
  Process process;
};

}  // namespace interpol::test
