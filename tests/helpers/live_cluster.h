#pragma once

#include "helpers/checks.h"
#include "helpers/events.h"
#include "net/address.h"

namespace interpol::test {

inline bool is_alive(pid_t pid) {
  const std::string status = content_of(fmt::format("/proc/{}/status", pid));
  return !status.empty() && status.find("State:\tZ") == std::string::npos;
}

/// Four nodes, once they are some rounds into a run of a few seconds.
struct LiveCluster {
  explicit LiveCluster(const Words& options = {})
      : launcher(Words{kProgram, "run", example("honest"), "--json", "--out", folder / "run",
                       "--set", "nodes=4", "--set", "polynomial.random=1000", "--set",
                       "inputs.random=200", "--set", "network.latency_ms=10", "--set",
                       "timeout_ms=500"} +
                 options) {
    for (int node = 0; node < 4; ++node) {
      REQUIRE(eventually([&] {
        return events_in(folder / fmt::format("run/logs/node-{}.jsonl", node), "finished").size() >=
               3;
      }));
      cards.push_back(read_json(folder / fmt::format("run/peers/{}.json", node)));
    }
  }

  bool leaves_no_process() const {
    return eventually([&] {
      return std::ranges::none_of(cards, [](const Json& card) { return is_alive(card["pid"]); });
    });
  }

  HostPort address_of(int node) const {
    return HostPort::parse(cards[node]["address"].get<std::string>());
  }

  Folder folder;
  Process launcher;
  std::vector<Json> cards;
};

}  // namespace interpol::test
