#include "field/make_field.h"
#include "formats/ethereum/ethereum.h"
#include "formats/stored/chain_file.h"
#include "ledger/account_index.h"
#include "ledger/account_table.h"
#include "ledger/full_node.h"
#include "ledger/history_delta.h"
#include "nodes/record/run.h"
#include "nodes/work/ledger/ledger.h"

namespace interpol {
namespace {

class LedgerData final : public WorkData {
 public:
  LedgerData(Chain chain, std::shared_ptr<const History> history, const Blocks& blocks,
             std::vector<Injection> injections = {}, Names unchecked = {})
      : chain_(std::make_shared<const Chain>(std::move(chain))),
        is_whole_(blocks.has_copies() && blocks.data_blocks == 1),
        history_(std::move(history)),
        injections_(std::move(injections)),
        unchecked_(std::move(unchecked)) {
    field = chain_->field;
    outputs = chain_->rounds() + chain_->watch.size();
    // A segment's Z and V.
    rows_together = chain_->is_table() ? 1 : 2;
    round_size_key = chain_->is_table() ? "ledger.transactions" : "ledger.segment";
  }

  const Chain& chain() const { return *chain_; }

  std::unique_ptr<Feed> make_feed() const override {
    const size_t largest = !chain_->table ? chain_->largest_batch()
                           : is_whole_    ? 1
                                          : chain_->table->sizes.most_touched();
    return std::make_unique<Feed>(Feed::Outline{chain_->rounds(), largest, {}, true});
  }

  void add_stores(Job& job, const ArchiveMaker& make_archive) const override {
    if (!chain_->is_table())
      return job.matrices.push_back(
          std::make_unique<HistoryDelta>(chain_, make_archive ? make_archive() : nullptr));
    if (is_whole_) return job.matrices.push_back(make_replica(chain_));
    job.table = make_account_table(chain_);
  }

  void add_to(Hasher& digest) const override { digest.add(chain_->digest()); }
  void add_first_digest_to(Hasher& digest) const override { digest.add(chain_->first_digest()); }
  void resolve(Json& scenario) const override {
    if (!chain_->is_table()) scenario["ledger"]["segment"] = chain_->segments.accounts;
  }

  std::span<const uint64_t> block_numbers() const override { return chain_->block_numbers; }

  void stash(const Path& folder) const override {
    OutputFile file(folder / "chain");
    write_chain(*chain_, file);
  }

  void describe(Facts& facts) const override {
    history_->for_each_block([&](const Block& block) {
      facts.details["blocks"].push_back(block.number);
      facts.details["block_sizes"].push_back(block.transactions.size());
    });
    facts.details["unchecked"] = unchecked_;
    facts.details["rejections"] = describe_rejections(*history_);
    for (const Injection& injection : injections_)
      facts.details["injected_at"].push_back(injection.index);
    facts.details["full_node"] =
        measure_full_node(*history_, *chain_, facts.engine == Engine::kCluster);
    if (chain_->table) facts.cols = is_whole_ ? 0 : chain_->table->buckets.size();
    facts.subject = fmt::format(
        "a ledger of {}, with {} in {}", counted(history_->opening.size(), "opening account"),
        counted(history_->transactions.size(), "transaction"), counted(chain_->rounds(), "block"));
  }

  Outputs referee(size_t /*count*/, const OnProgress& /*on_progress*/) const override {
    return right_outputs(*history_, chain_->watch);
  }

  void draw(Dice& dice, Sketch& sketch, Json& scenario) const override {
    if (sketch.size == Sketch::Size::kLargeShares) sketch.size = Sketch::Size::kSmall;
    // A history's rounds grow with it.
    const bool is_slow = sketch.size == Sketch::Size::kLargeJob && !chain_->is_table();
    sketch.rounds = std::min<Round>(sketch.rounds, is_slow ? 12 : chain_->is_table() ? 160 : 100);
    Json ledger{{"segment", dice.between(1, 5)}};
    if (chain_->is_table()) ledger = {{"store", "table"}};
    ledger["transactions"]["synthetic"] = {
        {"accounts", dice.between(1, chain_->is_table() && dice.chance(0.5) ? 2000 : 30)},
        {"blocks", sketch.rounds},
        {"per_block", dice.between(1, 5)}};
    if (sketch.size == Sketch::Size::kLargeJob && chain_->is_table())
      ledger["transactions"]["synthetic"].update(
          {{"accounts", dice.between(500, 4000)}, {"per_block", dice.pick({2, 8, 24})}});
    const bool is_ethereum = chain_->rules.is_ethereum();
    if (is_ethereum) ledger["rules"] = "ethereum";
    if (dice.chance(0.5)) ledger["opening"] = "sufficient";
    for (uint64_t count = dice.between(0, 2); count > 0; --count)
      ledger["inject"].push_back(
          {{"block", dice.below(sketch.rounds)},
           {"kind", kInjectionNames[dice.below(kInjectionNames.size() - (is_ethereum ? 0 : 1))]}});
    scenario["ledger"] = ledger;
  }

 private:
  ChainPtr chain_;
  /// Every node has all the accounts.
  bool is_whole_;
  /// The chain's plain form, for the referee. Nodes never have it.
  std::shared_ptr<const History> history_;
  std::vector<Injection> injections_;
  Names unchecked_;
};

}  // namespace

const Chain& chain_of(const WorkData& data) {
  return dynamic_cast<const LedgerData&>(data).chain();
}

FieldPtr LedgerSpec::choose_field(const Scenario& scenario) const {
  FieldPtr field =
      scenario.field ? scenario.field : make_field(is_table_ ? "goldilocks" : "bls12-381");
  if (is_table_ && field->info().bits < kLeastTableFieldBits)
    refuse("{}: field: a ledger's table needs at least {} bits, as goldilocks has", scenario.source,
           kLeastTableFieldBits);
  if (!is_table_ && (!field->info().is_prime || field->info().bits < kLeastLedgerFieldBits)) {
    refuse("{}: field: a ledger needs a prime of at least {} bits, such as bls12-381 or bn254",
           scenario.source, kLeastLedgerFieldBits);
  }
  return field;
}

WorkDataPtr LedgerSpec::load(const Scenario& scenario, Notes& notes) const {
  const FieldPtr field = choose_field(scenario);
  auto history =
      std::make_shared<History>(synthetic_ ? synthetic_history(*synthetic_, scenario.seed, rules_)
                                           : read_exports(transactions_, rules_, notes));
  if (opens_sufficient_) history->opening = sufficient_opening(*history);
  if (!genesis_.empty()) history->open_with(read_genesis(genesis_, rules_, notes));
  Names unchecked = note_assumptions(*history, notes);
  std::vector<Injection> injections = injections_;
  auto forgeries = located([&] { return scenario.source + ": ledger.inject"; },
                           [&] { return inject(injections, *history); });

  const Segments segments{segment_.value_or(default_segment(*history, scenario.nodes)),
                          scenario.blocks.stripe_height()};
  const size_t shards = scenario.blocks.data_blocks;
  Chain chain = located([&] { return scenario.source + ": ledger.opening"; },
                        [&] {
                          return is_table_
                                     ? make_table_chain(field, *history, scenario.blocks, watch_)
                                     : make_chain(field, *history, segments, shards);
                        });
  chain.watch = watch_;
  chain.forgeries = std::move(forgeries);
  for (const Script& script : scenario.adversaries) {
    if (!script.kind->needs_work.empty() && chain.forgeries.empty())
      notes.push_back(fmt::format("adversaries[{}] has nothing to cover up without ledger.inject",
                                  script.number));
  }
  return std::make_shared<LedgerData>(std::move(chain), std::move(history), scenario.blocks,
                                      std::move(injections), std::move(unchecked));
}

WorkDataPtr LedgerSpec::open(const Scenario& scenario, const Path& folder) const {
  return std::make_shared<LedgerData>(
      in_file(folder / "chain", [&] { return open_chain(folder / "chain"); }), nullptr,
      scenario.blocks);
}

}  // namespace interpol
