#pragma once

#include "helpers/drawn_chain.h"
#include "helpers/rpc_client.h"

namespace interpol::test {

/// `interpol up` on a ledger, with a public port and, unless it follows a server, the Engine API.
struct LiveLedger {
  void start(const Json& scenario, const Words& options = {}) {
    folder.write("s.json", scenario.dump());
    launch(Words{"--http", "127.0.0.1:0"} + (options.empty() ? engine_options() : options));
  }

  Words engine_options() const {
    return {"--engine-api", "127.0.0.1:0", "--jwt-secret",
            folder.write("jwt", "0x" + to_hex(as_bytes(kJwtSecret)) + "\r\n")};
  }

  void launch(const Words& options) {
    process.emplace(Words{kProgram, "up", folder / "s.json", "--out", folder / "run"} + options);
    connect(*process);
  }

  void connect(const Process& front) {
    if (!eventually([&] { return front.out().find("JSON-RPC on") != kNowhere; }))
      fail("the ledger did not come up: {}", front.err());
    const std::string out = front.out();
    for (const std::string_view line : split(out, '\n')) {
      if (line.starts_with("watch it at")) page = split(line, ' ').back();
      if (line.starts_with("JSON-RPC on")) rpc.emplace(rpc_address = line);
      if (line.starts_with("Engine API on")) engine.emplace(engine_address = line);
    }
  }

  Outcome ctl(const Words& words) const { return interpol(Words{"ctl", folder / "run"} + words); }
  Json status() const { return ctl({"status", "--json"}).json(); }
  Outcome stop() {
    ctl({"stop"});
    return process->wait();
  }
  Json result() const { return read_json(folder / "run/result.json"); }

  Folder folder;
  std::optional<Process> process;
  std::optional<RpcClient> rpc;
  std::optional<RpcClient> engine;
  std::string rpc_address;
  std::string engine_address;
  std::string page;
};

/// Four nodes, any three of which hold the state, that wait for a drawn chain's blocks.
inline Json live_scenario(const DrawnChain& chain, const Folder& folder) {
  return {{"nodes", 4}, {"timeout_ms", 1000}, {"ledger", chain.ledger_in(folder)}};
}

/// The drawn chains' first token. A holder's balance is the slot with its address.
inline const std::string kDrawnToken = "0x" + std::string(38, '0') + "aa";

}  // namespace interpol::test
