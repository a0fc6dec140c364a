#pragma once

#include "workload/batches.h"
#include "workload/function.h"
#include "workload/job.h"
#include "workload/workload.h"

namespace interpol {

/// Evaluates a fixed function at a list of inputs, some of them in each round.
class EvaluationJob final : public Job {
 public:
  EvaluationJob(Function function, WorkloadPtr workload, SourcePtr inputs, Batches batches);

  Round rounds() const override { return static_cast<Round>(batches_.rounds(input_count_)); }
  Bytes inputs(Round round) const override;
  size_t input_width() const override { return function_.form.input_width(); }
  std::unique_ptr<Job> with_inputs(ConstView inputs) const override;
  bool grows() const override { return false; }
  size_t rows(Round /*round*/) const override { return workload_->rows(); }
  size_t cols() const override { return workload_->cols(); }
  void read_row(size_t row, View out) override;
  Layout layout() const override { return function_.layout(); }
  std::optional<Rows> compact_rows() const override {
    return function_.coefficients->compact_rows();
  }
  size_t batch(Round round) const override;
  size_t largest_batch() const override { return std::min(batches_.largest(), input_count_); }
  size_t most_rows() const override { return workload_->rows(); }
  Matrix expand(const Field& field, Round round) const override;
  std::optional<Matrix> weights(const Field& field, Round round) const override;
  Outputs finish(const Field& field, Round round, ConstView w) override;

 private:
  Matrix inputs_of(Round round) const;

  Function function_;
  WorkloadPtr workload_;
  SourcePtr inputs_;
  size_t input_count_;
  Batches batches_;
};

}  // namespace interpol
