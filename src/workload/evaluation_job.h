#pragma once

#include "workload/function.h"
#include "workload/job.h"
#include "workload/workload.h"

namespace interpol {

/// Evaluates a fixed function at a list of inputs, `batch` of them a round.
class EvaluationJob final : public Job {
 public:
  EvaluationJob(Function function, WorkloadPtr workload, SourcePtr inputs, size_t batch);

  Round rounds() const override { return static_cast<Round>(divide_up(input_count_, batch_)); }
  bool grows() const override { return false; }
  size_t rows(Round /*round*/) const override { return workload_->rows(); }
  size_t cols() const override { return workload_->cols(); }
  void read_row(size_t row, View out) override;
  size_t batch(Round round) const override;
  size_t largest_batch() const override { return batch(0); }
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
  size_t batch_;
};

}  // namespace interpol
