#include <set>

#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"
#include "nodes/work/ledger/evm/evm.h"

namespace interpol {
namespace {

using Verdict = BlockVerdict;

constexpr size_t kMostListedBlocks = 5000;

struct BlockTally {
  BlockTally(const Run& run, const Judgement& judgement)
      : blocks(find_blocks(run, judgement)), head(run.facts.details.value("origin", "")) {
    for (const BlockFinding& block : blocks) {
      if (block.verdict == Verdict::kChosen || (block.is_accepted() && !block.is_aside))
        head = block.hash;
    }
    std::erase_if(blocks,
                  [](const BlockFinding& each) { return each.verdict == Verdict::kChosen; });
    for (const BlockFinding& block : blocks) {
      if (rejects(block.verdict) || block.verdict == Verdict::kUnknown) faulty.push_back(&block);
      if (!block.is_accepted()) continue;
      gas += block.gas;
      accepted += block.transactions;
      roots[block.state_root].push_back(block.number);
    }
  }

  uint64_t count(Verdict verdict) const {
    return std::ranges::count(blocks, verdict, &BlockFinding::verdict);
  }

  /// The counts of the verdicts, under their keys in results and sweeps.
  OrderedJson counts() const {
    return {{"valid_blocks", count(Verdict::kValid)},
            {"invalid_blocks", count(Verdict::kInvalid)},
            {"unknown_blocks", count(Verdict::kUnknown)},
            {"presumed_valid_blocks", count(Verdict::kPresumedValid)},
            {"presumed_invalid_blocks", count(Verdict::kPresumedInvalid)}};
  }

  std::string state_root() const {
    if (roots.contains("differs")) return "differs";
    return roots.contains("matches") && !roots.contains("unknown") ? "matches" : "unknown";
  }

  double per_second(double duration_ms) const {
    return 1000 * static_cast<double>(accepted) / duration_ms;
  }

  std::vector<BlockFinding> blocks;
  std::vector<const BlockFinding*> faulty;
  /// The last block of the chosen branch. The rest is of the accepted blocks.
  std::string head;
  uint64_t gas = 0;
  uint64_t accepted = 0;
  std::map<std::string, std::vector<uint64_t>> roots;
};

Names unchecked_by_evm(const Facts& facts) {
  auto all = facts.details.at("unchecked").get<std::set<std::string>>();
  all.insert({"blob_data", "consensus"});
  return {all.begin(), all.end()};
}

std::string describe_roots(const BlockTally& tally, const Facts& facts) {
  const std::string found = tally.state_root();
  if (tally.roots.empty()) return "unknown, since no block is valid";
  if (found == "differs")
    return fmt::format("nodes accepted block {}, whose root the referee finds wrong",
                       tally.roots.at(found).front());
  if (std::ranges::count(unchecked_by_evm(facts), "state_root") == 0)
    return "every honest node computed the root of each valid block, and it matches";
  return found == "matches"
             ? "not checked by nodes; the referee finds the root of each accepted block right"
             : "not checked, since the opening state is not tied to its parent's root";
}

// By what each honest node decided, since one that is fooled is a miss.
std::string_view fate_of(const Injection& injection, const Run& run, const Judgement& judgement) {
  std::string_view fate = "undecided";
  for (const NodeId node : judgement.honest) {
    const Verdict verdict = verdict_of(run.nodes[node].outputs.at(injection.block).decision());
    if (accepts(verdict)) return "missed";
    if (rejects(verdict)) fate = "caught";
  }
  return fate;
}

void summarise_intake(const Json& costs, Sheet& sheet) {
  if (costs.value("exchanges_per_block", 0.0) == 0) return;
  const auto cost = [&](const std::string& key) { return costs.value(key + "_per_block", 0.0); };
  const auto size = [&](const std::string& key) {
    return in_bytes(static_cast<uint64_t>(cost(key)));
  };
  std::string state_line = size("node_state_bytes_received") + " of state for a block";
  if (cost("witness_bytes") > 0)
    state_line += fmt::format(", which is {} a Merkle witness's {}",
                              ratio_of(cost("node_state_bytes_received"), cost("witness_bytes")),
                              size("witness_bytes"));
  sheet.add("Received", state_line);
  if (cost("node_total_bytes_received") > 0)
    sheet.add("", size("node_total_bytes_received") + " with code and hints");
  if (cost("lower_witness_total_bytes") > 0)
    sheet.add(
        "Stateless",
        fmt::format(
            "a client with the same code kept is sent {}, or {} if it keeps the upper nodes too",
            size("witness_total_bytes"), size("lower_witness_total_bytes")));
  sheet.add("Exchanges", fmt::format("{:.3g} a block", costs["exchanges_per_block"].get<double>()));
}

Json table_of(const char* id, const char* title, std::string caption, const Names& heading,
              Json rows, size_t all) {
  if (rows.size() < all)
    caption += fmt::format(" These are the first {} of {}; result.json has them all.",
                           with_commas(rows.size()), with_commas(all));
  return {{"id", id},
          {"title", title},
          {"caption", caption},
          {"heading", heading},
          {"rows", std::move(rows)}};
}

// Times to the microsecond.
Json cell(const BlockFinding& block, const char* key) {
  const Json value = block.costs.value(key, Json(""));
  return value.is_number_float() ? Json(std::round(1000 * value.get<double>()) / 1000) : value;
}

}  // namespace

bool EvmSpec::fits(const Facts& facts) const {
  const Json& referee = facts.details.at("referee");
  const auto is_whole = [](const Json& block) {
    const auto has_count = [](const Json& object, const char* key) {
      return object.at(key).is_number_unsigned();
    };
    // A run with no referee may have neither a full node nor witnesses.
    const Json full = block.value("full_node", Json());
    return block.at("decision").is_string() &&
           (!block.contains("keys") ||
            (has_count(block, "keys") && has_count(block, "witness_bytes") &&
             has_count(block, "code_bytes"))) &&
           (full.is_null() || (has_count(full, "storage_bytes") &&
                               has_count(full, "transactions") && has_count(full, "recoveries")));
  };
  return LedgerSpec::fits(facts) && referee.size() == facts.dimensions.rounds &&
         std::ranges::all_of(referee, is_whole) && facts.details.at("entries").is_number() &&
         !unchecked_by_evm(facts).empty();
}

std::string EvmSpec::achievement(const Facts& facts) const {
  const size_t blocks = facts.dimensions.rounds - count_rounds(facts, Verdict::kChosen);
  const size_t unknown = count_rounds(facts, Verdict::kUnknown);
  return unknown == 0
             ? "decided " + counted(blocks, "block")
             : fmt::format("could not judge {} of {}, and decided {}", with_commas(unknown),
                           counted(blocks, "block"), with_commas(blocks - unknown));
}

bool EvmSpec::has_every_result(const Run& run, const Judgement& /*judgement*/) const {
  return count_rounds(run.facts, Verdict::kUnknown) == 0;
}

std::string EvmSpec::count_outputs(const Run& run, const Judgement& judgement) const {
  const auto decisions = std::span(judgement.agreed).first(rounds_due(run.facts));
  Names counts;
  for (size_t i = 0; i < kVerdictNames.size(); ++i) {
    const auto verdict = static_cast<Verdict>(i);
    const uint64_t count = std::ranges::count(
        decisions, verdict, [](const Output& output) { return verdict_of(output.decision()); });
    if (verdict == Verdict::kChosen) continue;
    if (count > 0 || verdict == Verdict::kValid || verdict == Verdict::kInvalid ||
        verdict == Verdict::kUnknown)
      counts.push_back(with_commas(count) + " " + kVerdictNames[i]);
  }
  return join(counts, ", ");
}

Names EvmSpec::objections(const Run& run, const Judgement& judgement) const {
  const Json& referee = run.facts.details.at("referee");
  for (size_t round = 0; round < referee.size(); ++round) {
    const auto has_accepted = [&](NodeId node) {
      return accepts(verdict_of(run.nodes[node].outputs.at(round).decision()));
    };
    if (referee[round].value("state_root", "") == "differs" &&
        std::ranges::any_of(judgement.honest, has_accepted))
      return {fmt::format(
          "nodes accepted block {}, but the referee finds its state root wrong ({})",
          run.facts.details.at("blocks").at(round).get<uint64_t>(), count_outputs(run, judgement))};
  }
  return {};
}

void EvmSpec::summarise(const Run& run, const Judgement& judgement, Sheet& sheet) const {
  const BlockTally tally(run, judgement);
  sheet.add("Blocks", fmt::format("{}; {} gas; not checked: {}", count_outputs(run, judgement),
                                  with_commas(tally.gas), join(unchecked_by_evm(run.facts), ", ")));
  sheet.add("State root", describe_roots(tally, run.facts));
  std::vector<InjectionLine> injected;
  for (const Injection& each : injections_)
    injected.push_back({fate_of(each, run, judgement),
                        fmt::format("the {} in block {}", name_of(each.kind), each.block)});
  summarise_injections(std::move(injected), sheet);
  sheet.add_some("Not valid", tally.faulty.size(), [&](size_t i) {
    const BlockFinding& block = *tally.faulty[i];
    return fmt::format("block {}: {}{}", block.number, block.decision,
                       block.detail.empty() ? "" : " (" + block.detail + ")");
  });
  summarise_balances(judgement, sheet);
  summarise_stops(run, judgement, sheet);
  const Json costs = mean_costs(run, judgement);
  summarise_costs(costs, sheet);
  summarise_intake(costs, sheet);
  if (is_at_mainnet_size_ && !costs.empty())
    sheet.add("Estimates",
              "these costs are estimates for mainnet's 360 million accounts and 1.5 billion slots");
  if (layout_.padding > 0 && !costs.empty())
    sheet.add("Padding", fmt::format("these costs are for a state with {} made-up entries",
                                     with_commas(layout_.padding)));
}

OrderedJson EvmSpec::result(const Run& run, const Judgement& judgement) const {
  const BlockTally tally(run, judgement);
  OrderedJson ledger{{"accepted", tally.accepted},
                     {"rejected", OrderedJson::array()},
                     {"balances", balances(judgement)}};
  ledger.update(tally.counts());
  ledger.update({{"unchecked", unchecked_by_evm(run.facts)},
                 {"gas_used", tally.gas},
                 {"state_root", tally.state_root()},
                 {"head", tally.head.empty() ? OrderedJson() : OrderedJson(tally.head)}});
  for (const Injection& each : injections_)
    ledger["injected"].push_back({{"block", each.block},
                                  {"kind", name_of(each.kind)},
                                  {"outcome", fate_of(each, run, judgement)}});
  if (const Json costs = mean_costs(run, judgement); !costs.empty()) {
    ledger["costs"] = OrderedJson(costs);
    if (judgement.duration > Time())
      ledger["transactions_per_second"] = tally.per_second(to_milliseconds(judgement.duration));
  }
  for (const BlockFinding& block : tally.blocks) {
    if (rejects(block.verdict))
      ledger["rejected"].push_back(
          {{"block", block.number}, {"index", block.index}, {"reason", block.reason}});
    OrderedJson row{
        {"block", block.number},
        {"decision", block.decision.empty() ? OrderedJson() : OrderedJson(block.decision)},
        {"transactions", block.transactions},
        {"gas_used", block.gas},
        {"state_root", block.state_root}};
    if (!block.detail.empty()) row["detail"] = block.detail;
    row.update(OrderedJson(block.costs));
    ledger["blocks"].push_back(std::move(row));
  }
  return {{"ledger", std::move(ledger)}};
}

Json EvmSpec::columns(const Run& run, const Judgement& judgement, double duration_ms) const {
  const BlockTally tally(run, judgement);
  Json row{{"accepted", tally.accepted}, {"gas_used", tally.gas}};
  row.update(Json(tally.counts()));
  for (const char* fate : {"caught", "missed"}) {
    const auto has_it = [&](const Injection& each) {
      return fate_of(each, run, judgement) == fate;
    };
    if (!injections_.empty())
      row[fmt::format("injections_{}", fate)] = std::ranges::count_if(injections_, has_it);
  }
  if (duration_ms > 0) row["transactions_per_second"] = tally.per_second(duration_ms);
  row.update(mean_costs(run, judgement));
  return row;
}

Json EvmSpec::figures(const Run& run, const Judgement& judgement, size_t /*step*/) const {
  const BlockTally tally(run, judgement);
  Json decisions = Json::array();
  Json costs = Json::array();
  for (const BlockFinding& block :
       std::span(tally.blocks).first(std::min(kMostListedBlocks, tally.blocks.size()))) {
    const std::string number = std::to_string(block.number);
    decisions.push_back({number, block.decision.empty() ? "not agreed" : block.decision, block.gas,
                         cell(block, "exchanges"), cell(block, "time_ms"), block.state_root,
                         block.detail});
    Json& row = costs.emplace_back(Json::array({number}));
    for (const char* key : {"node_storage_bytes", "full_node_storage_bytes", "node_cpu_ms",
                            "full_node_cpu_ms", "node_state_bytes_received", "witness_bytes",
                            "node_code_bytes_received", "witness_code_bytes"})
      row.push_back(cell(block, key));
  }
  const size_t all = tally.blocks.size();
  return Json::array(
      {table_of("blocks", "Blocks",
                fmt::format("What all honest nodes decided. They did not check: {}.",
                            join(unchecked_by_evm(run.facts), ", ")),
                {"block", "decision", "gas", "exchanges", "ms", "state root", "what was found"},
                std::move(decisions), all),
       table_of("costs", "What each block cost",
                "An honest node, beside a full node and beside the witness that a stateless "
                "client is sent. Sizes are in bytes. The summary has the means of these columns, "
                "and the last row's storage.",
                {"block", "node keeps", "full node keeps", "node ms", "full node ms",
                 "state received", "witness", "code received", "witness code"},
                std::move(costs), all)});
}

}  // namespace interpol
