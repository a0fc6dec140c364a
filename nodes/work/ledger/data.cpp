#include "field/make_field.h"
#include "formats/ethereum/ethereum.h"
#include "formats/stored/chain_file.h"
#include "ledger/full_node.h"
#include "ledger/ledger_job.h"
#include "nodes/record/run.h"
#include "nodes/work/ledger/ledger.h"

namespace interpol {
namespace {

class LedgerData final : public WorkData {
 public:
  LedgerData(Chain chain, std::shared_ptr<const History> history)
      : chain_(std::make_shared<const Chain>(std::move(chain))), history_(std::move(history)) {
    field = chain_->field;
    outputs = chain_->rounds() + chain_->watch.size();
    // A segment's Z and V.
    rows_together = 2;
    round_size_key = "ledger.segment";
  }

  const Chain& chain() const { return *chain_; }

  std::unique_ptr<Job> make_job(const ArchiveMaker& make_archive) const override {
    return std::make_unique<LedgerJob>(chain_, make_archive ? make_archive() : nullptr);
  }

  void add_to(Hasher& digest) const override { digest.add(chain_->digest()); }
  void resolve(Json& scenario) const override {
    scenario["ledger"]["segment"] = chain_->segments.accounts;
  }

  void stash(const Path& folder) const override {
    OutputFile file(folder / "chain");
    write_chain(*chain_, file);
  }

  void describe(Facts& facts) const override {
    const std::vector<uint64_t>& starts = chain_->block_starts;
    for (Round round = 0; round < chain_->rounds(); ++round) {
      facts.details["blocks"].push_back(history_->transactions[starts[round]].block);
      facts.details["block_sizes"].push_back(starts[round + 1] - starts[round]);
    }
    facts.subject = fmt::format(
        "a ledger of {}, with {} in {}", counted(history_->opening.size(), "opening account"),
        counted(history_->transactions.size(), "transaction"), counted(chain_->rounds(), "block"));
  }

  Outputs referee(size_t /*count*/) const override {
    return right_outputs(*history_, chain_->watch);
  }

  void draw(Dice& dice, Sketch& sketch, Json& scenario) const override {
    if (sketch.size == Sketch::Size::kLargeShares) sketch.size = Sketch::Size::kSmall;
    sketch.rounds = std::min<Round>(sketch.rounds, 100);
    Json ledger{{"segment", dice.between(1, 5)}};
    ledger["transactions"]["synthetic"] = {{"accounts", dice.between(1, 30)},
                                           {"blocks", sketch.rounds},
                                           {"per_block", dice.between(1, 5)}};
    if (dice.chance(0.5)) ledger["opening"] = "sufficient";
    for (uint64_t count = dice.between(0, 2); count > 0; --count)
      ledger["inject"].push_back(
          {{"block", dice.below(sketch.rounds)}, {"kind", dice.pick(kInjectionNames)}});
    scenario["ledger"] = ledger;
  }

 private:
  ChainPtr chain_;
  /// The chain's plain form, for the referee. Nodes never have it.
  std::shared_ptr<const History> history_;
};

}  // namespace

const Chain& chain_of(const WorkData& data) {
  return dynamic_cast<const LedgerData&>(data).chain();
}

WorkDataPtr LedgerSpec::load(const Scenario& scenario, Notes& notes) const {
  const FieldPtr field = scenario.field ? scenario.field : make_field("bls12-381");
  if (!field->info().is_prime || field->info().bits < kLeastLedgerFieldBits) {
    refuse("{}: field: a ledger needs a prime of at least {} bits, such as bls12-381 or bn254",
           scenario.source, kLeastLedgerFieldBits);
  }
  auto history =
      std::make_shared<History>(synthetic_ ? synthetic_history(*synthetic_, scenario.seed)
                                           : History{{}, read_transactions(transactions_, notes)});
  if (opens_sufficient_) history->opening = sufficient_opening(history->transactions);
  if (!genesis_.empty()) history->opening = read_genesis(genesis_);
  auto forgeries = located([&] { return scenario.source + ": ledger.inject"; },
                           [&] { return inject(injections_, *history); });

  const Segments segments{segment_.value_or(default_segment(*history, scenario.nodes)),
                          scenario.blocks.stripe_height()};
  Chain chain =
      located([&] { return scenario.source + ": ledger.opening"; },
              [&] { return make_chain(field, *history, segments, scenario.blocks.data_blocks); });
  chain.watch = watch_;
  chain.forgeries = std::move(forgeries);
  for (const Script& script : scenario.adversaries) {
    if (!script.kind->needs_work.empty() && chain.forgeries.empty())
      notes.push_back(fmt::format("adversaries[{}] has nothing to cover up without ledger.inject",
                                  script.number));
  }
  return std::make_shared<LedgerData>(std::move(chain), std::move(history));
}

WorkDataPtr LedgerSpec::open(const Scenario& /*scenario*/, const Path& folder) const {
  return std::make_shared<LedgerData>(
      in_file(folder / "chain", [&] { return open_chain(folder / "chain"); }), nullptr);
}

}  // namespace interpol
