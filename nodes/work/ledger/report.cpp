#include <map>
#include <set>
#include "nodes/record/conditions.h"
#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"
#include "nodes/work/ledger/ledger.h"
#include "support/sorted.h"

namespace interpol {
namespace {

constexpr size_t kMostListedRejections = 5000;
// The output for a watched address that no prestate trace lists.
constexpr std::string_view kUnknownBalance = "unknown";

// Over the blocks that the honest nodes agree on.
struct Tally {
  Tally(const Facts& facts, const Outputs& agreed)
      : blocks(facts.details["blocks"].get<std::vector<uint64_t>>()),
        sizes(facts.details["block_sizes"].get<std::vector<uint64_t>>()) {
    for (size_t round = 0; round < blocks.size(); ++round) {
      if (agreed[round].empty()) continue;
      const std::vector<Rejection> rejections = parse_decision(agreed[round].decision());
      ++(rejections.empty() ? valid_blocks : invalid_blocks);
      accepted += sizes[round] - rejections.size();
      for (const Rejection& rejection : rejections) rejected.emplace_back(blocks[round], rejection);
    }
  }

  double per_second(double duration_ms) const {
    return 1000 * static_cast<double>(accepted + rejected.size()) / duration_ms;
  }

  /// Each round's block number, and how many transactions it has.
  std::vector<uint64_t> blocks;
  std::vector<uint64_t> sizes;
  uint64_t accepted = 0;
  uint64_t valid_blocks = 0;
  uint64_t invalid_blocks = 0;
  /// With the number of its block.
  std::vector<std::pair<uint64_t, Rejection>> rejected;
};

// Stored runs may have none of this.
Json findings_on(const Facts& facts, uint64_t block, const Rejection& rejection) {
  return facts.details.value(
      Json::json_pointer(fmt::format("/rejections/{}:{}", block, rejection.index)), Json::object());
}

std::string explain(const Json& findings, const std::string& reason) {
  if (findings.empty()) return "";
  const auto text = [&](const char* key) {
    return findings[key].is_string() ? findings[key].get<std::string>() : "";
  };
  const std::string payment =
      fmt::format("{}{} wei from {}", text("hash").empty() ? "" : text("hash") + ", ",
                  text("amount"), text("sender"));
  if (reason == "nonce")
    return fmt::format("{}, has nonce {} where the account is at {}", payment, text("nonce"),
                       text("nonce_found"));
  return reason == "balance" ? fmt::format("{}, needs {} where the account has {}", payment,
                                           text("needed"), text("balance_found"))
                             : payment;
}

struct Outcome {
  Injection injection;
  /// "caught", "missed", or "undecided".
  std::string_view fate;
};

// By what each honest node decided, since one that is fooled is a miss.
std::vector<Outcome> follow_injections(const Run& run, const Judgement& judgement,
                                       const Tally& tally, std::vector<Injection> injections) {
  const Json places = run.facts.details.value("injected_at", Json::array());
  std::vector<Outcome> outcomes;
  for (size_t i = 0; i < std::min(places.size(), injections.size()); ++i) {
    injections[i].index = places[i];
    const size_t round =
        std::ranges::lower_bound(tally.blocks, injections[i].block) - tally.blocks.begin();
    std::string_view fate = "undecided";
    for (const NodeId node : judgement.honest) {
      const std::string_view decision = run.nodes[node].outputs.at(round).decision();
      if (decision.empty() || fate == "missed") continue;
      fate =
          std::ranges::count(parse_decision(decision), injections[i].index, &Rejection::index) > 0
              ? "caught"
              : "missed";
    }
    outcomes.push_back({injections[i], fate});
  }
  return outcomes;
}

}  // namespace

void summarise_injections(std::vector<InjectionLine> lines, Sheet& sheet) {
  std::ranges::stable_sort(lines, {}, [](const InjectionLine& line) {
    return std::pair(line.fate != "missed", line.fate == "caught");
  });
  sheet.add_some("Injected", lines.size(), [&](size_t i) {
    return Toned{fmt::format("{}: {}", lines[i].fate, lines[i].what),
                 lines[i].fate == "missed" ? Tone::kFailure : Tone::kPlain};
  });
}

size_t rounds_due(const Facts& facts) {
  return std::min<uint64_t>(facts.dimensions.rounds,
                            facts.standing ? facts.standing->rounds : UINT64_MAX);
}

void summarise_stops(const Run& run, const Judgement& judgement, Sheet& sheet) {
  const Json& blocks = run.facts.details["blocks"];
  std::map<size_t, NodeList> stops;
  for (const NodeId node : judgement.finishers) {
    const NodeRecord& record = run.nodes[node];
    for (size_t round = 0; round < blocks.size(); ++round) {
      if (record.outputs[round].empty() && record.rounds[round].finished)
        stops[round].push_back(node);
    }
  }
  sheet.add_some("Stopped", stops.size(), [&](size_t i) {
    const auto& [round, nodes] = *std::next(stops.begin(), static_cast<ptrdiff_t>(i));
    return fmt::format("{} at block {}, for want of enough right peers", name_nodes(nodes),
                       blocks[round].get<uint64_t>());
  });
}

OrderedJson LedgerSpec::balances(const Judgement& judgement) const {
  OrderedJson found = OrderedJson::object();
  size_t output = judgement.agreed.size() - watch_.size();
  for (const Address& address : watch_) {
    const Output& balance = judgement.agreed.at(output++);
    found[format_address(address)] =
        balance.elements().cols == 0 ? OrderedJson() : OrderedJson(balance.text());
  }
  return found;
}

void LedgerSpec::summarise_balances(const Judgement& judgement, Sheet& sheet) const {
  sheet.add_some("Balances", watch_.size(), [&](size_t i) {
    const Output& balance = judgement.agreed[judgement.agreed.size() - watch_.size() + i];
    return fmt::format("{} {}", format_address(watch_[i]),
                       balance.decision() == kUnknownBalance ? "unknown, since no trace lists it"
                                                             : shown_output(balance) + " wei");
  });
}

bool LedgerSpec::fits(const Facts& facts) const {
  const Dimensions& sizes = facts.dimensions;
  const auto has_one_a_round = [&](const char* key) {
    return facts.details.at(key).get<std::vector<uint64_t>>().size() == sizes.rounds;
  };
  return has_one_a_round("blocks") && has_one_a_round("block_sizes") &&
         sizes.batches.largest() == 1 && sizes.outputs == sizes.rounds + watch_.size();
}

Names LedgerSpec::unchecked(const Facts& facts) const {
  // Stored runs may not say, and their nodes applied fewer of the rules.
  Names unknown = always_unchecked(rules_);
  if (rules_ == Rules::Kind::kEthereum) unknown.insert(unknown.end(), {"fork_rules", "gas_limits"});
  const auto said = facts.details.value("unchecked", unknown);
  std::set<std::string> all(said.begin(), said.end());
  // An opening that was made to suffice cannot be found wanting.
  if (opens_sufficient_) all.emplace("balances");
  return {all.begin(), all.end()};
}

std::string LedgerSpec::achievement(const Facts& facts) const {
  return "decided " + counted(facts.dimensions.rounds, "block");
}

std::string LedgerSpec::count_outputs(const Run& run, const Judgement& judgement) const {
  const Tally tally(run.facts, judgement.agreed);
  const size_t undecided = std::ranges::count_if(
      std::span(judgement.agreed).first(rounds_due(run.facts)), &Output::empty);
  return fmt::format("{} valid, {} invalid{}", with_commas(tally.valid_blocks),
                     with_commas(tally.invalid_blocks),
                     undecided > 0 ? fmt::format(", {} not agreed", undecided) : "");
}

void LedgerSpec::summarise(const Run& run, const Judgement& judgement, Sheet& sheet) const {
  const Tally tally(run.facts, judgement.agreed);
  sheet.add("Blocks",
            fmt::format("{}; {} accepted, {} rejected; not checked: {}",
                        count_outputs(run, judgement), counted(tally.accepted, "transaction"),
                        with_commas(tally.rejected.size()), join(unchecked(run.facts), ", ")));
  const std::vector<Outcome> injected = follow_injections(run, judgement, tally, injections_);
  std::vector<InjectionLine> lines;
  for (const auto& [injection, fate] : injected)
    lines.push_back({fate, fmt::format("the {} in block {}, at index {}", name_of(injection.kind),
                                       injection.block, injection.index)});
  summarise_injections(std::move(lines), sheet);
  sheet.add_some("Rejected", tally.rejected.size(), [&](size_t i) {
    const auto& [block, rejection] = tally.rejected[i];
    const std::string more = explain(findings_on(run.facts, block, rejection), rejection.reason);
    return fmt::format("block {}, index {}: {}{}", block, rejection.index, rejection.reason,
                       more.empty() ? "" : " (" + more + ")");
  });
  const auto is_mined = [&](const auto& rejected) {
    return std::ranges::none_of(injected, [&](const Outcome& each) {
      return each.injection.block == rejected.first &&
             each.injection.index == rejected.second.index;
    });
  };
  if (const size_t mined = std::ranges::count_if(tally.rejected, is_mined);
      mined > 0 && !synthetic_ && injected.size() == injections_.size())
    sheet.add("Not modelled",
              fmt::format(
                  "{} rejected that came from the export. If they were mined, the cause is what is "
                  "left out here: {}what contracts move, and blocks that the export lacks",
                  counted(mined, "transaction"),
                  rules_ == Rules::Kind::kEthereum ? "" : "fees and rewards (see ledger.rules), "));
  summarise_balances(judgement, sheet);
  summarise_stops(run, judgement, sheet);
  if (const double ms = to_milliseconds(judgement.duration); ms > 0 && !run.facts.standing)
    sheet.add("Throughput",
              fmt::format("{} transactions a second{}",
                          tally.per_second(ms) < 10
                              ? fmt::format("{:.2g}", tally.per_second(ms))
                              : with_commas(static_cast<uint64_t>(tally.per_second(ms))),
                          run.facts.engine == Engine::kSimulator ? " of virtual time" : ""));
  summarise_costs(compare_with_full_node(run, judgement), sheet);
}

std::string LedgerSpec::excuse_for_stopping(const Run& run) const {
  const Scenario& scenario = run.scenario;
  if (!is_table_) return "";
  if (!scenario.protocol.has_keys())
    return "a table has no archive, so a node stops when a bucket does not come";
  const Conditions conditions(run);
  NodeList right = without(all_nodes(scenario.nodes), conditions.cheaters);
  // A process can also be killed from outside.
  std::erase_if(right, [&](NodeId node) {
    const NodeState state = run.nodes[node].total().state;
    return state != NodeState::kFinished && state != NodeState::kLeft;
  });
  const std::string need =
      fmt::format("a table needs K = {} right nodes in reach", scenario.blocks.data_blocks);
  if (right.size() < scenario.blocks.data_blocks)
    return fmt::format("{}, and it has {}", need, right.size());
  if (right.size() < scenario.blocks.data_blocks + conditions.most_away)
    return fmt::format("{}, and churn leaves it {}", need,
                       right.size() - std::min(right.size(), conditions.most_away));
  if (!conditions.absences.empty() && !(conditions.is_timely() && conditions.terms.is_even))
    return "a node that arrives must get the table while its peers wait, and the network is not "
           "timely";
  return conditions.has_endless_outage() ? need + ", and the network is cut to the end" : "";
}

OrderedJson LedgerSpec::result(const Run& run, const Judgement& judgement) const {
  const Tally tally(run.facts, judgement.agreed);
  OrderedJson ledger{{"accepted", tally.accepted},
                     {"rejected", OrderedJson::array()},
                     {"balances", balances(judgement)},
                     {"valid_blocks", tally.valid_blocks},
                     {"invalid_blocks", tally.invalid_blocks},
                     {"unchecked", unchecked(run.facts)}};
  for (const auto& [block, rejection] : tally.rejected) {
    ledger["rejected"].push_back(
        {{"block", block}, {"index", rejection.index}, {"reason", rejection.reason}});
    // Beside the list, since programs compare its entries whole.
    if (Json findings = findings_on(run.facts, block, rejection); !findings.empty()) {
      findings.update({{"block", block}, {"index", rejection.index}});
      ledger["findings"].push_back(OrderedJson(findings));
    }
  }
  for (const auto& [injection, fate] : follow_injections(run, judgement, tally, injections_))
    ledger["injected"].push_back({{"block", injection.block},
                                  {"index", injection.index},
                                  {"kind", name_of(injection.kind)},
                                  {"outcome", fate}});
  if (const Json costs = compare_with_full_node(run, judgement); !costs.empty()) {
    ledger["costs"] = OrderedJson(costs);
    if (judgement.duration > Time())
      ledger["transactions_per_second"] = tally.per_second(to_milliseconds(judgement.duration));
  }
  return {{"ledger", std::move(ledger)}};
}

Json LedgerSpec::columns(const Run& run, const Judgement& judgement, double duration_ms) const {
  const Tally tally(run.facts, judgement.agreed);
  Json row{{"accepted", tally.accepted}, {"rejected", tally.rejected.size()}};
  if (!injections_.empty()) {
    const std::vector<Outcome> injected = follow_injections(run, judgement, tally, injections_);
    for (const char* fate : {"caught", "missed"})
      row[fmt::format("injections_{}", fate)] = std::ranges::count(injected, fate, &Outcome::fate);
  }
  if (duration_ms > 0) row["transactions_per_second"] = tally.per_second(duration_ms);
  row.update(compare_with_full_node(run, judgement));
  return row;
}

Json LedgerSpec::figures(const Run& run, const Judgement& judgement, size_t step) const {
  const Tally tally(run.facts, judgement.agreed);
  std::vector<std::tuple<std::string, uint64_t, uint64_t>> steps;
  for (size_t round = 0; round < tally.blocks.size(); ++round) {
    if (round % step == 0) steps.emplace_back(std::to_string(tally.blocks[round]), 0, 0);
    const size_t rejected = parse_decision(judgement.agreed[round].decision()).size();
    std::get<1>(steps.back()) +=
        judgement.agreed[round].empty() ? 0 : tally.sizes[round] - rejected;
    std::get<2>(steps.back()) += rejected;
  }
  std::vector<Names> listed;
  for (const auto& [block, rejection] : tally.rejected) {
    if (listed.size() < kMostListedRejections)
      listed.push_back({std::to_string(block), std::to_string(rejection.index), rejection.reason,
                        explain(findings_on(run.facts, block, rejection), rejection.reason)});
  }
  const std::string all = with_commas(tally.rejected.size());
  return Json::array(
      {{{"id", "blocks"},
        {"title", "Blocks"},
        {"caption",
         "Transactions that all honest nodes accepted or rejected." +
             (step > 1 ? fmt::format(" Each step is {} blocks.", with_commas(step)) : "")},
        {"heading", Names{"block", "accepted", "rejected"}},
        {"rows", steps},
        {"bars",
         {{"x", "Block"}, {"y", "Transactions"}, {"colours", Names{"#9ecae8", "#8c2d04"}}}}},
       {{"id", "rejections"},
        {"title", "Rejections"},
        {"caption", listed.size() < tally.rejected.size()
                        ? fmt::format("The first {} of {}; result.json has them all.",
                                      with_commas(listed.size()), all)
                        : all + " in all."},
        {"heading", Names{"block", "index", "reason", "what was found"}},
        {"rows", listed}}});
}

}  // namespace interpol
