#include "ledger/account_index.h"
#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"
#include "nodes/system/resources.h"
#include "nodes/work/ledger/ledger.h"

namespace interpol {

Json measure_full_node(const History& history, const Chain& chain, bool is_timed) {
  Operations operations;
  AccountIndex index(history.opening.size());
  for (const auto& [address, account] : history.opening)
    index[address] = AccountRecord::of(address, account);
  const double start = cpu_seconds();
  for (Round round = 0; round < chain.rounds(); ++round) index.validate(chain, round, operations);
  Json figures{{"storage_bytes", index.size_bytes()},
               {"transactions", operations.transactions},
               {"recoveries", operations.recoveries}};
  if (is_timed) figures["cpu_ms_per_block"] = 1000 * (cpu_seconds() - start) / chain.rounds();
  return figures;
}

double modelled_ms(const Run& run, const Json& figures) {
  const Operations operations{.transactions = figures.at("transactions"),
                              .recoveries = figures.at("recoveries"),
                              .gas = figures.value("gas", uint64_t{0})};
  return run.scenario.cost.time_of(operations, 0) / 1e6;
}

Json compare_with_full_node(const Run& run, const Judgement& judgement) {
  const Json full = run.facts.details.value("full_node", Json());
  if (full.is_null() || judgement.rounds == 0 || judgement.finishers.empty()) return Json::object();
  const Usage& node = judgement.typical;
  const auto blocks = static_cast<double>(judgement.rounds);
  Json figures{{"node_storage_bytes", node.block_bytes + node.key_bytes + node.archive_bytes},
               {"full_node_storage_bytes", full["storage_bytes"]},
               {"node_bytes_sent_per_block", static_cast<double>(node.bytes_sent) / blocks}};
  if (run.facts.standing) return figures;
  figures["node_cpu_ms_per_block"] = 1000 * node.round_seconds / blocks;
  figures["full_node_cpu_ms_per_block"] =
      full.value("cpu_ms_per_block",
                 modelled_ms(run, full) / static_cast<double>(run.facts.dimensions.rounds));
  return figures;
}

void summarise_costs(const Json& comparison, Sheet& sheet) {
  sheet.turn_to(Topic::kCosts);
  if (comparison.empty()) return;
  const auto ratio = [&](const std::string& key) {
    return ratio_of(comparison["node_" + key].get<double>(),
                    comparison["full_node_" + key].get<double>());
  };
  sheet.add("Node storage",
            fmt::format("{}, which is {} an indexed full node's {}",
                        in_bytes(comparison["node_storage_bytes"]), ratio("storage_bytes"),
                        in_bytes(comparison["full_node_storage_bytes"])));
  if (comparison.contains("node_cpu_ms_per_block"))
    sheet.add(
        "Node CPU",
        fmt::format("{:.3g} ms a block, which is {} an indexed full node's {:.3g} ms",
                    comparison["node_cpu_ms_per_block"].get<double>(), ratio("cpu_ms_per_block"),
                    comparison["full_node_cpu_ms_per_block"].get<double>()));
  sheet.add("Node traffic", in_bytes(comparison["node_bytes_sent_per_block"]) +
                                " sent for a block, where a full node sends nothing");
}

}  // namespace interpol
