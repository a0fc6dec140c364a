#include <cmath>
#include <numeric>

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

// A cost that a node adds up over its life.
struct Meter {
  const char* key;
  double (*read)(const RoundTotals&);
  /// Turns a difference of two readings into the key's unit.
  double scale = 1;
};
constexpr Meter kCpuMeter{"node_cpu_ms", [](const RoundTotals& at) { return at.cpu_seconds; },
                          1000};
constexpr std::array<Meter, 3> kIntakeMeters{
    {{"exchanges", [](const RoundTotals& at) { return static_cast<double>(at.intake.exchanges); }},
     {"node_state_bytes_received",
      [](const RoundTotals& at) { return static_cast<double>(at.intake.state_bytes); }},
     {"node_code_bytes_received",
      [](const RoundTotals& at) { return static_cast<double>(at.intake.code_bytes); }}}};

// A run that was stored before logs had holdups keeps the costs that its result had for each block.
// Those were the most of any node in that block, with nothing from after the last.
bool keeps_stored_costs(const Run& run) {
  return std::ranges::none_of(run.nodes, [](const NodeRecord& node) {
    return std::ranges::any_of(node.rounds,
                               [](const RoundRecord& round) { return round.holdup.has_value(); });
  });
}

// Returns what a node spent on each round. What it spent after its last round, such as on late
// columns, counts for that round, so that the rounds add up to the node's total.
std::vector<double> spread_over_rounds(const NodeRecord& node, const Meter& meter, bool has_rest) {
  std::vector<double> spent(node.rounds.size());
  RoundTotals before;
  double sum = 0;
  size_t last = 0;
  for (size_t round = 0; round < spent.size(); ++round) {
    if (!node.rounds[round].totals) continue;
    const RoundTotals& now = *node.rounds[round].totals;
    // A node that has restarted counts from zero.
    if (now.intake.exchanges <= before.intake.exchanges) before = {};
    sum += spent[last = round] = meter.scale * std::max(0.0, meter.read(now) - meter.read(before));
    before = now;
  }
  const Usage total = node.total();
  if (has_rest)
    spent[last] +=
        std::max(0.0, meter.scale * meter.read({total.intake, 0, total.round_seconds}) - sum);
  return spent;
}

// Whether a node's totals are those of the recorded rounds, and of no others.
bool is_whole(const Run& run) {
  return !run.facts.standing || run.facts.standing->rounds <= run.facts.dimensions.rounds;
}

std::vector<double> most_in_each_round(const Run& run, const Judgement& judgement,
                                       const Meter& meter) {
  std::vector<double> most(run.facts.dimensions.rounds);
  for (const NodeId node : judgement.honest)
    std::ranges::transform(most, spread_over_rounds(run.nodes[node], meter, false), most.begin(),
                           std::ranges::max);
  return most;
}

double sum_of_rounds(const std::vector<double>& spent) {
  return std::accumulate(spent.begin(), spent.end(), 0.0);
}

// Each kind of intake is that of the honest node with the most of it.
std::vector<double> of_busiest(const Run& run, const Judgement& judgement, const Meter& meter) {
  std::vector<double> most(run.facts.dimensions.rounds);
  for (const NodeId node : judgement.honest) {
    std::vector<double> spent = spread_over_rounds(run.nodes[node], meter, is_whole(run));
    if (sum_of_rounds(spent) > sum_of_rounds(most)) most = std::move(spent);
  }
  return most;
}

// CPU time is the mean over the honest nodes that ran to the end, as it is for any ledger.
std::vector<double> mean_cpu(const Run& run, const Judgement& judgement) {
  NodeList nodes = judgement.finishers;
  if (nodes.size() > 1) std::erase(nodes, run.scenario.nodes);
  std::vector<double> mean(run.facts.dimensions.rounds);
  for (const NodeId node : nodes) {
    const std::vector<double> spent = spread_over_rounds(run.nodes[node], kCpuMeter, is_whole(run));
    for (size_t round = 0; round < mean.size(); ++round)
      mean[round] += spent[round] / static_cast<double>(nodes.size());
  }
  return mean;
}

void add_node_costs(const Run& run, const Judgement& judgement, std::vector<BlockFinding>& blocks) {
  for (const NodeId node : judgement.honest) {
    for (size_t number = 0; number < blocks.size(); ++number) {
      const RoundRecord& round = run.nodes[node].rounds[number];
      Json& costs = blocks[number].costs;
      if (const std::optional<Time> length = round.length())
        keep_most(costs, "time_ms", to_milliseconds(*length));
      if (round.totals) keep_most(costs, "node_storage_bytes", round.totals->storage_bytes);
    }
  }
  const auto add = [&]<class Number>(const char* key, const std::vector<double>& spent, Number) {
    for (size_t number = 0; number < blocks.size(); ++number) {
      if (blocks[number].costs.contains("node_storage_bytes"))
        blocks[number].costs[key] = static_cast<Number>(spent[number]);
    }
  };
  const bool is_stored = keeps_stored_costs(run);
  for (const Meter& meter : kIntakeMeters)
    add(meter.key, (is_stored ? most_in_each_round : of_busiest)(run, judgement, meter),
        uint64_t{});
  if (is_stored) {
    add(kCpuMeter.key, most_in_each_round(run, judgement, kCpuMeter), double{});
  } else if (!judgement.finishers.empty()) {
    add(kCpuMeter.key, mean_cpu(run, judgement), double{});
  }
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

size_t count_rounds(const Facts& facts, BlockVerdict verdict) {
  return std::ranges::count_if(facts.details.at("referee"), [&](const Json& round) {
    return verdict_of(round.at("decision").get<std::string>()) == verdict;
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
  }
  add_node_costs(run, judgement, blocks);
  for (BlockFinding& block : blocks) block.costs.update(counted);
  return blocks;
}

Json mean_costs(const Run& run, const Judgement& judgement) {
  Json costs = compare_with_full_node(run, judgement);
  if (costs.empty()) return costs;
  const auto rounds = static_cast<double>(judgement.rounds);
  for (const Meter& meter : kIntakeMeters)
    costs[meter.key + std::string("_per_block")] =
        sum_of_rounds(of_busiest(run, judgement, meter)) / rounds;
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
