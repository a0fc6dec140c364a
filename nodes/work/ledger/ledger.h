#pragma once

#include "ledger/history.h"
#include "nodes/scenario/scenario.h"

namespace interpol {

inline const Names kInjectionNames{"replay", "overspend", "double-spend", "forged-sender"};
inline const Names kRulesNames{"payments", "ethereum"};

/// Blocks to validate, one in each round.
class LedgerSpec final : public WorkSpec {
 public:
  explicit LedgerSpec(const Value& scenario);

  WorkDataPtr load(const Scenario& scenario, Notes& notes) const override;
  WorkDataPtr open(const Scenario& scenario, const Path& folder) const override;
  bool fits(const Facts& facts) const override;
  std::string achievement(const Facts& facts) const override;
  void summarise(const Run& run, const Judgement& judgement, Sheet& sheet) const override;
  OrderedJson result(const Run& run, const Judgement& judgement) const override;
  Json columns(const Run& run, const Judgement& judgement, double duration_ms) const override;
  Json figures(const Run& run, const Judgement& judgement, size_t step) const override;

 private:
  Path transactions_;
  std::optional<SyntheticShape> synthetic_;
  Rules::Kind rules_ = Rules::Kind::kPayments;
  Path genesis_;
  bool opens_sufficient_ = false;
  std::optional<size_t> segment_;
  std::vector<Address> watch_;
  std::vector<Injection> injections_;
};

/// Says what had to be assumed under Ethereum's rules, and for how many.
void note_assumptions(const History& history, Notes& notes);
/// For the report, by block and index: what each transaction that a full node rejects was, and what
/// it met.
Json describe_rejections(const History& history);

/// `data` must be a ledger's.
const Chain& chain_of(const WorkData& data);

}  // namespace interpol
