#include "formats/stored/chain_file.h"
#include "formats/stored/live_rounds.h"
#include "ledger/evm/bucket_table.h"
#include "ledger/evm/full_node.h"
#include "nodes/record/run.h"
#include "nodes/system/resources.h"
#include "nodes/work/ledger/evm/evm.h"

namespace interpol {
namespace {

class EvmData final : public WorkData {
 public:
  EvmData(evm::Chain chain, const Scenario& scenario, Json report = {})
      : chain_(std::make_shared<const evm::Chain>(std::move(chain))),
        is_whole_(scenario.blocks.has_copies() && scenario.blocks.data_blocks == 1),
        has_referee_(scenario.referee),
        report_(std::move(report)) {
    // Tests allow a block far more gas than any uses.
    constexpr uint64_t kMostGas = 100'000'000;
    field = chain_->field;
    outputs = chain_->rounds() + chain_->sizes.watched;
    round_size_key = "ledger.bucket";
    is_read_in_parts = true;
    if (scenario.protocol.has_keys() && !is_whole_)
      longest_announcement = evm::Chain::kLongestAnnouncement;
    round_operations.gas = std::min(kMostGas, chain_->sizes.gas_limit);
  }

  const evm::Chain& chain() const { return *chain_; }

  std::unique_ptr<Feed> make_feed() const override {
    const size_t largest = is_whole_ ? 1 : chain_->sizes.most_touched();
    return std::make_unique<Feed>(Feed::Outline{chain_->rounds(), largest, {}, true});
  }

  void add_stores(Job& job, const ArchiveMaker& /*make_archive*/) const override {
    if (is_whole_) return job.matrices.push_back(evm::make_replica(chain_));
    job.table = evm::make_table(chain_, *job.feed);
  }

  void add_to(Hasher& digest) const override { digest.add(chain_->digest()); }
  void resolve(Json& /*scenario*/) const override {}
  std::span<const uint64_t> block_numbers() const override { return chain_->block_numbers; }

  void add_live_rounds(Json& scenario, const Path& file) const override {
    if (is_present(file) && read_live_rounds(file).size() > chain_->live_rounds.size())
      scenario["ledger"]["live_rounds"] = std::filesystem::absolute(file).string();
  }

  void stash(const Path& folder) const override {
    OutputFile file(folder / "chain");
    write_chain(*chain_, file);
  }

  void describe(Facts& facts) const override {
    facts.details["referee"] = report_["blocks"];
    uint64_t transactions = 0;
    for (Json& block : facts.details["referee"]) {
      facts.details["blocks"].push_back(block["number"]);
      facts.details["block_sizes"].push_back(block.value("transactions", 0U));
      transactions += block.value("transactions", 0U);
      for (const char* key : {"number", "transactions", "gas_limit", "forgery"}) block.erase(key);
    }
    facts.details["unchecked"] = report_["unchecked"];
    if (report_.contains("origin")) facts.details["origin"] = report_["origin"];
    const uint64_t entries = report_.value("counted_entries", chain_->sizes.entries);
    facts.details["entries"] = entries;
    if (has_referee_) run_full_node(facts);
    facts.cols = is_whole_ ? 0 : chain_->buckets.size();
    facts.subject = fmt::format(
        "{} with {}, on a state of {} {}",
        counted(facts.details["referee"].size() - count_rounds(facts, BlockVerdict::kChosen),
                "block"),
        counted(transactions, "transaction"), with_commas(entries),
        entries == 1 ? "entry" : "entries");
  }

  Outputs referee(size_t /*count*/, const OnProgress& /*on_progress*/) const override {
    Outputs right;
    for (const Json& block : report_["blocks"])
      right.emplace_back(block["decision"].get<std::string>());
    for (const Json& balance : report_.value("balances", Json::array()))
      right.emplace_back(balance.get<std::string>());
    return right;
  }

  void draw(Dice& dice, Sketch& sketch, Json& scenario) const override {
    if (sketch.size == Sketch::Size::kLargeShares) sketch.size = Sketch::Size::kSmall;
    sketch.rounds = std::min<Round>(sketch.rounds, 160);
    const bool is_large = sketch.size == Sketch::Size::kLargeJob;
    Json& ledger = scenario["ledger"] = {{"rules", "evm"}, {"bucket", dice.pick({1, 3, 12})}};
    ledger["hints"] =
        dice.chance(is_large ? 0.7 : 0.3) ? Json("exact") : dice.pick({"none", "wrong"});
    ledger["transactions"]["synthetic"] = {{"accounts", dice.between(1, 20)},
                                           {"blocks", sketch.rounds},
                                           {"per_block", dice.between(1, 4)}};
    if (is_large || dice.chance(0.3)) ledger["padding"] = dice.between(500, 8000);
    for (uint64_t count = dice.between(0, 2); count > 0; --count)
      ledger["inject"].push_back(
          {{"block", dice.below(sketch.rounds)}, {"kind", dice.pick(kInjectionNames)}});
  }

 private:
  // A simulation's result must not depend on the machine, so there it has counts and no times.
  void run_full_node(Facts& facts) const {
    evm::FullNode node(*chain_);
    const auto figures_since = [&](const Operations& before) {
      const Operations now = node.operations();
      return Json{{"storage_bytes", node.state_bytes()},
                  {"gas", now.gas - before.gas},
                  {"transactions", now.transactions - before.transactions},
                  {"recoveries", now.recoveries - before.recoveries},
                  {"leaves", now.leaves - before.leaves}};
    };
    double total_ms = 0;
    for (Round round = 0; round < chain_->rounds(); ++round) {
      const Operations before = node.operations();
      const double start = cpu_seconds();
      node.decide(*chain_, round);
      const double ms = 1000 * (cpu_seconds() - start);
      total_ms += ms;
      Json& block = facts.details["referee"][round]["full_node"] = figures_since(before);
      if (facts.engine == Engine::kCluster) block["cpu_ms"] = ms;
    }
    Json& all = facts.details["full_node"] = figures_since({});
    if (facts.engine == Engine::kCluster) all["cpu_ms_per_block"] = total_ms / chain_->rounds();
  }

  evm::ChainPtr chain_;
  /// Every node has all the entries.
  bool is_whole_;
  /// Without one, nothing may hold the whole state, and so no full node is measured.
  bool has_referee_;
  /// The referee's. Nodes never have it.
  Json report_;
};

}  // namespace

const evm::Chain* evm_chain_of(const WorkData& data) {
  const auto* found = dynamic_cast<const EvmData*>(&data);
  return found != nullptr ? &found->chain() : nullptr;
}

WorkDataPtr make_evm_data(evm::Chain chain, const Scenario& scenario, Json report) {
  return std::make_shared<EvmData>(std::move(chain), scenario, std::move(report));
}

WorkDataPtr EvmSpec::open(const Scenario& scenario, const Path& folder) const {
  const Path path = folder / "chain";
  return std::make_shared<EvmData>(in_file(path, [&] { return open_evm_chain(path); }), scenario);
}

}  // namespace interpol
