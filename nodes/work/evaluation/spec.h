#pragma once

#include "nodes/scenario/scenario.h"
#include "workload/function.h"

namespace interpol {

/// One of `file`, `coefficients` and `random` is set.
struct FunctionSpec {
  std::string name;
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

/// Polynomials or matrices, at a list of inputs.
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

  Names function_names() const override;
  OrderedJson result(const Run& run, const Judgement& judgement) const override;
  Json figures(const Run& run, const Judgement& judgement, size_t step) const override;

  /// All over one field. A function that is in `stash` is opened there.
  std::vector<Function> load_functions(const Scenario& scenario, Notes& notes,
                                       const Path& stash = {}) const;
  /// Its place in a stash.
  Path stashed(const Path& stash, size_t function) const;
  struct Inputs {
    SourcePtr elements;
    std::shared_ptr<const Schedule> schedule;
  };
  Inputs load_inputs(const Scenario& scenario, const std::vector<Function>& loaded, Notes& notes,
                     const Path& stash = {}) const;
  Batches batches() const { return batch_sizes.empty() ? Batches(batch) : Batches(batch_sizes); }

  /// By name, in ascending order, or one with no name.
  std::vector<FunctionSpec> functions;
  /// For each round, or empty if they take turns.
  std::vector<size_t> calls;
  InputsSpec inputs;
  bool writes_array = false;
  size_t batch = 1;
  std::vector<size_t> batch_sizes;
  std::optional<size_t> rows;
};

/// An element, or a list of `into.cols` of them.
void parse_elements(const Value& value, ElementParser& parser, View into);

}  // namespace interpol
