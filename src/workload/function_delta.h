#pragma once

#include "workload/function.h"
#include "workload/store.h"
#include "workload/workload.h"

namespace interpol {

/// Evaluates a fixed function at the inputs that a feed brings.
class FunctionDelta final : public Delta {
 public:
  FunctionDelta(Function function, WorkloadPtr workload, const Feed& feed)
      : Delta({workload->rows(), workload->rows(), workload->cols(), function.layout()}),
        function_(std::move(function)),
        workload_(std::move(workload)),
        feed_(feed) {}

  size_t batch(Round round) const override { return feed_.batch(round); }
  uint64_t products(size_t height) const override {
    return layout().is_sparse() ? function_.products() : height * cols();
  }
  void read_row(size_t row, View out) override {
    workload_->read_row(*function_.coefficients, row, out);
  }
  const ElementSource* row_source() const override {
    return function_.coefficients->gives_rows() ? function_.coefficients.get() : nullptr;
  }
  ConstView rows_in_memory() const override {
    const std::optional<ConstView> all = function_.coefficients->in_memory();
    return all ? all->reshaped(workload_->whole_rows(), cols()) : ConstView();
  }
  Matrix expand(const Field& field, Round round) const override {
    return is_matrix() ? feed_.inputs(round) : workload_->expand(field, feed_.inputs(round));
  }
  std::optional<Matrix> weights(const Field& field, Round round) const override {
    return workload_->weights(field, feed_.inputs(round));
  }
  Outputs finish(const Field& field, Round round, ConstView w) override {
    const Matrix decoded =
        is_matrix() ? Matrix() : workload_->decode(field, feed_.inputs(round), w);
    const ConstView values = is_matrix() ? w : decoded.view();
    Outputs outputs(values.rows);
    for (size_t input = 0; input < values.rows; ++input) outputs[input] = Output(values.row(input));
    return outputs;
  }

 private:
  /// A matrix's z is its input and its output is w, so neither need be copied.
  bool is_matrix() const { return function_.form.kind == Form::Kind::kMatrix; }

  Function function_;
  WorkloadPtr workload_;
  const Feed& feed_;
};

}  // namespace interpol
