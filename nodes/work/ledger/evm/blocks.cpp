#include <cmath>

#include "field/integers.h"
#include "field/make_field.h"
#include "nodes/record/judgement.h"
#include "nodes/work/ledger/evm/evm.h"

namespace interpol {
namespace {

// No binary trie of Ethereum's state exists yet, so this is the expected size for uniform keys: a
// key and a value for each leaf, and a hash for each sibling that is on no path and is not empty.
double binary_witness_bytes(double keys, double entries) {
  const auto on_paths = [&](double nodes) {
    return nodes == 1 ? 1 : -nodes * std::expm1(keys * std::log1p(-1 / nodes));
  };
  double siblings = 0;
  for (int depth = 1; depth < 64 && keys > 0; ++depth) {
    const double nodes = std::ldexp(1.0, depth);
    siblings += (2 * on_paths(nodes / 2) - on_paths(nodes)) * -std::expm1(-entries / nodes);
  }
  return std::round(32 * siblings + 64 * keys);
}

void read_decision(const Json& referee, BlockFinding& block) {
  const std::string& decision = block.decision;
  if (decision == referee.at("decision").get<std::string>()) {
    block.detail = referee.value("detail", "");
    block.is_aside = referee.value("is_aside", false);
    block.state_root = referee.value("state_root", "unknown");
  }
  block.verdict = verdict_of(decision);
  if (block.is_accepted() || block.verdict >= BlockVerdict::kChosen) return;
  block.reason = trim(decision.substr(kVerdictNames[static_cast<size_t>(block.verdict)].size()));
  if (const size_t colon = block.reason.find(':'); colon != kNowhere) {
    block.index = parse_count(block.reason.substr(0, colon));
    block.reason.erase(0, colon + 1);
  }
}

void keep_most(Json& costs, const char* key, const Json& value) {
  if (!costs.contains(key) || costs[key] < value) costs[key] = value;
}

void add_node_costs(const NodeRecord& node, size_t number, Json& costs) {
  const RoundRecord& round = node.rounds[number];
  if (round.started && round.finished)
    keep_most(costs, "time_ms", to_milliseconds(*round.finished - *round.started));
  if (!round.totals) return;
  const RoundTotals& now = *round.totals;
  const auto& earlier = number > 0 ? node.rounds[number - 1].totals : nullptr;
  // A node that has restarted counts from zero.
  const RoundTotals before =
      earlier && earlier->intake.exchanges < now.intake.exchanges ? *earlier : RoundTotals();
  keep_most(costs, "exchanges", now.intake.exchanges - before.intake.exchanges);
  keep_most(costs, "node_state_bytes_received",
            now.intake.state_bytes - std::min(now.intake.state_bytes, before.intake.state_bytes));
  keep_most(costs, "node_code_bytes_received",
            now.intake.code_bytes - std::min(now.intake.code_bytes, before.intake.code_bytes));
  keep_most(costs, "node_cpu_ms", 1000 * (now.cpu_seconds - before.cpu_seconds));
  keep_most(costs, "node_storage_bytes", now.storage_bytes);
}

Json costs_of_others(const Run& run, const Json& referee) {
  Json costs = Json::object();
  if (referee.contains("full_node")) {
    const Json& full = referee["full_node"];
    costs["full_node_storage_bytes"] = full.at("storage_bytes");
    costs["full_node_cpu_ms"] = full.value("cpu_ms", modelled_ms(run, full));
  }
  if (referee.contains("hint_bytes")) costs["hint_bytes"] = referee["hint_bytes"];
  if (!referee.contains("keys")) return costs;
  if (referee.contains("lower_witness_bytes"))
    costs["lower_witness_bytes"] = referee["lower_witness_bytes"];
  costs["witness_bytes"] = referee.at("witness_bytes");
  costs["witness_code_bytes"] = referee.at("code_bytes");
  costs["binary_witness_bytes"] =
      binary_witness_bytes(referee["keys"], run.facts.details.at("entries"));
  return costs;
}

Json counted_storage_in(const Run& run) {
  return dynamic_cast<const EvmSpec&>(*run.scenario.work).counted_storage(run);
}

// Adds all that a node and a stateless client get beside the block itself. Only a node needs hints.
void add_totals(Json& costs) {
  const auto add = [&](const std::string& total, std::initializer_list<std::string> parts) {
    double sum = 0;
    for (const std::string& part : parts) {
      if (!costs.contains(part + "_per_block")) return;
      sum += costs[part + "_per_block"].get<double>();
    }
    costs[total + "_per_block"] = sum;
  };
  add("node_total_bytes_received",
      {"node_state_bytes_received", "node_code_bytes_received", "hint_bytes"});
  add("witness_total_bytes", {"witness_bytes", "witness_code_bytes"});
  add("lower_witness_total_bytes", {"lower_witness_bytes", "witness_code_bytes"});
}

}  // namespace

Json EvmSpec::counted_storage(const Run& run) const {
  if (!is_at_mainnet_size_) return Json::object();
  const Blocks& blocks = run.scenario.blocks;
  const size_t tag_bytes = run.facts.parities * make_field(run.facts.field)->element_bytes();
  const bool is_whole = blocks.has_copies() && blocks.data_blocks == 1;
  return {{"node_storage_bytes",
           is_whole ? evm::kMainnet.bytes()
                    : evm::kMainnet.node_bytes(layout_, blocks.data_blocks, tag_bytes)},
          {"full_node_storage_bytes", evm::kMainnet.bytes()}};
}

BlockVerdict verdict_of(std::string_view decision) {
  const auto starts = [&](const std::string& name) { return decision.starts_with(name); };
  return static_cast<BlockVerdict>(
      std::find_if(kVerdictNames.begin(), kVerdictNames.end() - 1, starts) - kVerdictNames.begin());
}

size_t count_blocks(const Facts& facts) {
  return std::ranges::count_if(facts.details.at("referee"), [](const Json& round) {
    return verdict_of(round.at("decision").get<std::string>()) != BlockVerdict::kChosen;
  });
}

std::vector<BlockFinding> find_blocks(const Run& run, const Judgement& judgement) {
  const Json& details = run.facts.details;
  const Json counted = counted_storage_in(run);
  std::vector<BlockFinding> blocks(details["blocks"].size());
  for (size_t round = 0; round < blocks.size(); ++round) {
    const Json& referee = details["referee"][round];
    BlockFinding& block = blocks[round];
    block.number = details["blocks"][round];
    block.hash = referee.value("hash", "");
    block.transactions = details["block_sizes"][round];
    block.gas = referee.value("gas_used", uint64_t{0});
    block.decision = judgement.agreed[round].decision();
    read_decision(referee, block);
    block.costs = costs_of_others(run, referee);
    for (const NodeId node : judgement.honest) add_node_costs(run.nodes[node], round, block.costs);
    block.costs.update(counted);
  }
  return blocks;
}

Json mean_costs(const Run& run, const Judgement& judgement) {
  Json costs = compare_with_full_node(run, judgement);
  if (costs.empty()) return costs;
  const auto rounds = static_cast<double>(judgement.rounds);
  // From the totals, which also have what came after the last block was decided.
  for (const NodeId node : judgement.honest) {
    const Intake intake = run.nodes[node].total().intake;
    keep_most(costs, "node_state_bytes_received_per_block",
              static_cast<double>(intake.state_bytes) / rounds);
    keep_most(costs, "node_code_bytes_received_per_block",
              static_cast<double>(intake.code_bytes) / rounds);
    keep_most(costs, "exchanges_per_block", static_cast<double>(intake.exchanges) / rounds);
  }
  for (size_t round = 0; round < judgement.rounds; ++round) {
    const Json others = costs_of_others(run, run.facts.details["referee"][round]);
    for (const std::string key : {"hint_bytes", "witness_bytes", "lower_witness_bytes",
                                  "witness_code_bytes", "binary_witness_bytes"}) {
      if (others.contains(key))
        costs[key + "_per_block"] =
            costs.value(key + "_per_block", 0.0) + others[key].get<double>() / rounds;
    }
  }
  costs.update(counted_storage_in(run));
  add_totals(costs);
  // A stored run with no figure for hints has the mean node's traffic in its result, and keeps it.
  for (const NodeId node : costs.contains("hint_bytes_per_block") ? judgement.honest : NodeList())
    keep_most(costs, "node_bytes_sent_per_block",
              static_cast<double>(run.nodes[node].total().bytes_sent) / rounds);
  return costs;
}

}  // namespace interpol
