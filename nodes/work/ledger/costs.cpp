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
                              .gas = figures.value("gas", uint64_t{0}),
                              .leaves = figures.value("leaves", uint64_t{0})};
  return run.scenario.cost.time_of(operations, 0) / 1e6;
}

Json compare_with_full_node(const Run& run, const Judgement& judgement) {
  const Json full = run.facts.details.value("full_node", Json());
  // Only a table's nodes have figures worth giving with nothing to compare them with.
  if ((full.is_null() && !run.scenario.work->terms().needs_peers) || judgement.rounds == 0 ||
      judgement.finishers.empty())
    return Json::object();
  const Usage& node = judgement.typical;
  const auto blocks = static_cast<double>(judgement.rounds);
  Json figures{{"node_storage_bytes", node.block_bytes + node.key_bytes + node.archive_bytes},
               {"node_bytes_sent_per_block", static_cast<double>(node.bytes_sent) / blocks}};
  if (!full.is_null()) figures["full_node_storage_bytes"] = full["storage_bytes"];
  if (run.facts.standing) return figures;
  figures["node_cpu_ms_per_block"] = 1000 * node.round_seconds / blocks;
  if (full.is_null()) return figures;
  figures["full_node_cpu_ms_per_block"] =
      full.value("cpu_ms_per_block",
                 modelled_ms(run, full) / static_cast<double>(run.facts.dimensions.rounds));
  return figures;
}

void summarise_costs(const Json& comparison, Sheet& sheet) {
  sheet.turn_to(Topic::kCosts);
  if (comparison.empty()) return;
  const auto add = [&](const char* label, const std::string& key, std::string_view per,
                       const auto& show) {
    if (!comparison.contains("node_" + key)) return;
    const double ours = comparison["node_" + key];
    std::string line = show(ours).append(per);
    if (const double theirs = comparison.value("full_node_" + key, 0.0); theirs > 0)
      line += fmt::format(", which is {} a full node's {}", ratio_of(ours, theirs), show(theirs));
    sheet.add(label, line);
  };
  add("Node storage", "storage_bytes", "",
      [](double bytes) { return in_bytes(static_cast<uint64_t>(bytes)); });
  add("Node CPU", "cpu_ms_per_block", " a block", in_milliseconds);
  sheet.add("Node traffic", in_bytes(comparison["node_bytes_sent_per_block"]) +
                                " sent for a block, where a full node sends nothing");
}

}  // namespace interpol
