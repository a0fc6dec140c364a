#pragma once

#include "ledger/history.h"
#include "nodes/scenario/scenario.h"

namespace interpol {

inline const Names kInjectionNames{"replay", "overspend", "double-spend"};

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
  Path genesis_;
  bool opens_sufficient_ = false;
  std::optional<size_t> segment_;
  std::vector<Address> watch_;
  std::vector<Injection> injections_;
};

/// `data` must be a ledger's.
const Chain& chain_of(const WorkData& data);

}  // namespace interpol
