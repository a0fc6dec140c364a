#include "workload/evaluation_job.h"

#include <algorithm>

#include "field/elements.h"

namespace interpol {

EvaluationJob::EvaluationJob(Function function, WorkloadPtr workload, SourcePtr inputs,
                             size_t batch)
    : function_(std::move(function)),
      workload_(std::move(workload)),
      inputs_(std::move(inputs)),
      input_count_(inputs_->size() / function_.form.input_width()),
      batch_(batch) {}

void EvaluationJob::read_row(size_t row, View out) {
  workload_->read_row(*function_.coefficients, row, out);
}

size_t EvaluationJob::batch(Round round) const {
  return std::min(batch_, input_count_ - round * batch_);
}

Matrix EvaluationJob::inputs_of(Round round) const {
  const size_t width = function_.form.input_width();
  return inputs_->read_matrix(*function_.field, round * batch_ * width, batch(round), width);
}

Matrix EvaluationJob::expand(const Field& field, Round round) const {
  return workload_->expand(field, inputs_of(round));
}

std::optional<Matrix> EvaluationJob::weights(const Field& field, Round round) const {
  return workload_->weights(field, inputs_of(round));
}

Outputs EvaluationJob::finish(const Field& field, Round round, ConstView w) {
  const Matrix values = workload_->decode(field, inputs_of(round), w);
  Outputs outputs(values.rows());
  for (size_t input = 0; input < values.rows(); ++input)
    outputs[input] = format_elements(values.row(input));
  return outputs;
}

}  // namespace interpol
