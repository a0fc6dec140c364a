#pragma once

#include "nodes/scenario/scenario.h"
#include "workload/function.h"

namespace interpol {

/// One of `file`, `coefficients` and `random` is set.
struct FunctionSpec {
  Form::Kind kind = Form::Kind::kPolynomial;
  Path file;
  std::string format;
  std::optional<Value> coefficients;
  std::optional<Form> random;
};

/// One of these is set.
struct InputsSpec {
  Path file;
  std::optional<Value> values;
  uint64_t random = 0;
};

/// A polynomial or a matrix, at a list of inputs.
class EvaluationSpec final : public WorkSpec {
 public:
  explicit EvaluationSpec(const Value& scenario);

  WorkDataPtr load(const Scenario& scenario, Notes& notes) const override;
  WorkDataPtr open(const Scenario& scenario, const Path& folder) const override;
  WorkDataPtr reload(const Scenario& scenario, const WorkDataPtr& loaded) const override;
  bool fits(const Facts& facts) const override;
  std::string achievement(const Facts& facts) const override;
  void summarise(const Run& run, const Judgement& judgement, Sheet& sheet) const override;

  bool has_output_file() const override { return writes_array; }

  Function load_function(const Scenario& scenario, Notes& notes) const;
  SourcePtr load_inputs(const Scenario& scenario, const Function& loaded, Notes& notes) const;

  FunctionSpec function;
  InputsSpec inputs;
  bool writes_array = false;
  size_t batch = 1;
  std::vector<size_t> batch_sizes;
  std::optional<size_t> rows;
};

/// An element, or a list of `into.cols` of them.
void parse_elements(const Value& value, ElementParser& parser, View into);

}  // namespace interpol
