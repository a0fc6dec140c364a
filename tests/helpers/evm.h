#pragma once

#include "helpers/common.h"
#include "helpers/simulation.h"
#include "nodes/record/result.h"

namespace interpol::test {

inline const Path kTokenChain = kSource / "scenarios/data/token";

/// Four nodes under `rules: evm`, with these keys of the ledger.
inline std::string evm_scenario(Json ledger) {
  ledger["rules"] = "evm";
  return to_text(Json{{"nodes", 4}, {"ledger", std::move(ledger)}});
}

inline std::string evm_scenario(const Path& blocks, const Path& opening) {
  return evm_scenario({{"transactions", blocks}, {"opening", {{"file", opening}}}});
}

/// The run must not have failed.
inline Json ledger_of(const Simulation& simulation) {
  CHECK(simulation.failure() == "");
  return Json(simulation.run.scenario.work->result(simulation.run, simulation.judgement))["ledger"];
}

}  // namespace interpol::test
