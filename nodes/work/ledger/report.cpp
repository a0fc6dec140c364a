#include "nodes/record/judgement.h"
#include "nodes/record/sheet.h"
#include "nodes/work/ledger/ledger.h"

namespace interpol {
namespace {

constexpr size_t kMostListedRejections = 5000;

// Over the blocks that the honest nodes agree on.
struct Tally {
  Tally(const Facts& facts, const Outputs& agreed)
      : blocks(facts.details["blocks"].get<std::vector<uint64_t>>()),
        sizes(facts.details["block_sizes"].get<std::vector<uint64_t>>()) {
    for (size_t round = 0; round < blocks.size(); ++round) {
      if (agreed[round].empty()) continue;
      const std::vector<Rejection> rejections = parse_decision(agreed[round]);
      ++(rejections.empty() ? valid_blocks : invalid_blocks);
      accepted += sizes[round] - rejections.size();
      for (const Rejection& rejection : rejections) rejected.emplace_back(blocks[round], rejection);
    }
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

}  // namespace

bool LedgerSpec::fits(const Facts& facts) const {
  const Dimensions& sizes = facts.dimensions;
  const auto has_one_a_round = [&](const char* key) {
    return facts.details.at(key).get<std::vector<uint64_t>>().size() == sizes.rounds;
  };
  return has_one_a_round("blocks") && has_one_a_round("block_sizes") &&
         sizes.batches.largest() == 1 && sizes.outputs == sizes.rounds + watch_.size();
}

std::string LedgerSpec::achievement(const Facts& facts) const {
  return "decided " + counted(facts.dimensions.rounds, "block");
}

void LedgerSpec::summarise(const Run& run, const Judgement& judgement, Sheet& sheet) const {
  const Tally tally(run.facts, judgement.agreed);
  const size_t undecided = tally.blocks.size() - tally.valid_blocks - tally.invalid_blocks;
  sheet.add(
      "Blocks",
      fmt::format("{} valid, {} invalid{}; {} accepted, {} rejected",
                  with_commas(tally.valid_blocks), with_commas(tally.invalid_blocks),
                  undecided > 0 ? fmt::format(", {} not agreed", undecided) : "",
                  counted(tally.accepted, "transaction"), with_commas(tally.rejected.size())));
  sheet.add_some("Rejected", tally.rejected.size(), [&](size_t i) {
    const auto& [block, rejection] = tally.rejected[i];
    return fmt::format("block {}, index {}: {}", block, rejection.index, rejection.reason);
  });
  sheet.add_some("Balances", watch_.size(), [&](size_t i) {
    return fmt::format("{} {} wei", format_address(watch_[i]),
                       shown_output(judgement.agreed[tally.blocks.size() + i]));
  });
}

OrderedJson LedgerSpec::result(const Run& run, const Judgement& judgement) const {
  const Tally tally(run.facts, judgement.agreed);
  OrderedJson ledger{{"accepted", tally.accepted},
                     {"rejected", OrderedJson::array()},
                     {"balances", OrderedJson::object()},
                     {"valid_blocks", tally.valid_blocks},
                     {"invalid_blocks", tally.invalid_blocks}};
  for (const auto& [block, rejection] : tally.rejected)
    ledger["rejected"].push_back(
        {{"block", block}, {"index", rejection.index}, {"reason", rejection.reason}});
  size_t output = tally.blocks.size();
  for (const Address& address : watch_) {
    const std::string& balance = judgement.agreed.at(output++);
    ledger["balances"][format_address(address)] =
        balance.empty() ? OrderedJson() : OrderedJson(balance);
  }
  return {{"ledger", std::move(ledger)}};
}

Json LedgerSpec::columns(const Run& run, const Judgement& judgement, double duration_ms) const {
  const Tally tally(run.facts, judgement.agreed);
  Json row{{"accepted", tally.accepted}, {"rejected", tally.rejected.size()}};
  if (duration_ms > 0)
    row["transactions_per_second"] =
        1000 * static_cast<double>(tally.accepted + tally.rejected.size()) / duration_ms;
  return row;
}

Json LedgerSpec::figures(const Run& run, const Judgement& judgement, size_t step) const {
  const Tally tally(run.facts, judgement.agreed);
  std::vector<std::tuple<std::string, uint64_t, uint64_t>> steps;
  for (size_t round = 0; round < tally.blocks.size(); ++round) {
    if (round % step == 0) steps.emplace_back(std::to_string(tally.blocks[round]), 0, 0);
    const size_t rejected = parse_decision(judgement.agreed[round]).size();
    std::get<1>(steps.back()) +=
        judgement.agreed[round].empty() ? 0 : tally.sizes[round] - rejected;
    std::get<2>(steps.back()) += rejected;
  }
  std::vector<Names> listed;
  for (const auto& [block, rejection] : tally.rejected) {
    if (listed.size() < kMostListedRejections)
      listed.push_back({std::to_string(block), std::to_string(rejection.index), rejection.reason});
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
        {"heading", Names{"block", "index", "reason"}},
        {"rows", listed}}});
}

}  // namespace interpol
