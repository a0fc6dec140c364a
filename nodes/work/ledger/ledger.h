#pragma once

#include "ledger/history.h"
#include "nodes/scenario/scenario.h"

namespace interpol {

inline const Names kInjectionNames{"replay", "overspend", "double-spend", "forged-sender"};
inline const Names kStoreNames{"history", "table"};
inline const Names kRulesNames{"payments", "ethereum", "evm"};

inline const std::string& name_of(Injection::Kind kind) {
  return kInjectionNames[static_cast<size_t>(kind)];
}

/// Blocks to validate, one in each round.
class LedgerSpec : public WorkSpec {
 public:
  explicit LedgerSpec(const Value& scenario);

  WorkDataPtr load(const Scenario& scenario, Notes& notes) const override;
  WorkDataPtr open(const Scenario& scenario, const Path& folder) const override;
  bool fits(const Facts& facts) const override;
  std::string achievement(const Facts& facts) const override;
  std::string count_outputs(const Run& run, const Judgement& judgement) const override;
  uint64_t least_rounds() const override { return synthetic_ ? synthetic_->blocks : 0; }
  void summarise(const Run& run, const Judgement& judgement, Sheet& sheet) const override;
  std::string excuse_for_stopping(const Run& run) const override;
  WorkTerms terms() const override {
    return is_table_ ? WorkTerms{false, true, true} : WorkTerms();
  }
  OrderedJson result(const Run& run, const Judgement& judgement) const override;
  Json columns(const Run& run, const Judgement& judgement, double duration_ms) const override;
  Json figures(const Run& run, const Judgement& judgement, size_t step) const override;

 protected:
  FieldPtr choose_field(const Scenario& scenario) const;
  /// Of the watched addresses.
  OrderedJson balances(const Judgement& judgement) const;
  void summarise_balances(const Judgement& judgement, Sheet& sheet) const;

  bool is_table_ = false;
  Path transactions_;
  std::optional<SyntheticShape> synthetic_;
  Path genesis_;
  std::vector<Address> watch_;
  std::vector<Injection> injections_;

 private:
  /// What the nodes did not check, of some blocks or of all.
  Names unchecked(const Facts& facts) const;

  Rules::Kind rules_ = Rules::Kind::kPayments;
  bool opens_sufficient_ = false;
  std::optional<size_t> segment_;
};

/// Says what had to be assumed under Ethereum's rules, and for how many. Returns the names of what
/// nodes cannot check in this history, in no order and some more than once.
Names note_assumptions(const History& history, Notes& notes);
/// Those of them that do not depend on the history.
Names always_unchecked(Rules::Kind rules);
/// For the report, by block and index: what each transaction that a full node rejects was, and what
/// it met.
Json describe_rejections(const History& history);

/// Runs an indexed full node over the chain, for a run's facts. Its CPU time is left out unless
/// `is_timed`, since a simulation's result must not depend on the machine.
Json measure_full_node(const History& history, const Chain& chain, bool is_timed);
/// What the simulator would charge for the counts among that node's `figures`.
double modelled_ms(const Run& run, const Json& figures);
/// A node's costs beside that node's: as a sweep's columns, and in a summary.
Json compare_with_full_node(const Run& run, const Judgement& judgement);
void summarise_costs(const Json& comparison, Sheet& sheet);
struct InjectionLine {
  /// "caught", "missed" or "undecided".
  std::string_view fate;
  std::string what;
};
/// Lists those that were missed first, since a long list is cut short.
void summarise_injections(std::vector<InjectionLine> lines, Sheet& sheet);
/// How many rounds were due. A standing cluster that is stopped never gets to the others.
size_t rounds_due(const Facts& facts);
/// Says where honest nodes gave up.
void summarise_stops(const Run& run, const Judgement& judgement, Sheet& sheet);

/// `data` must be a ledger's.
const Chain& chain_of(const WorkData& data);

}  // namespace interpol
