#include "workload/function_delta.h"

#include <algorithm>

#include "field/elements.h"

namespace interpol {

EvaluationJob::EvaluationJob(Function function, WorkloadPtr workload, SourcePtr inputs,
                             Batches batches)
    : function_(std::move(function)),
      workload_(std::move(workload)),
      inputs_(std::move(inputs)),
      input_count_(inputs_->size() / function_.form.input_width()),
      batches_(std::move(batches)) {}

void EvaluationJob::read_row(size_t row, View out) {
  workload_->read_row(*function_.coefficients, row, out);
}

size_t EvaluationJob::batch(Round round) const {
  return std::min(batches_.start(round + 1), input_count_) - batches_.start(round);
}

Matrix EvaluationJob::inputs_of(Round round) const {
  const size_t width = function_.form.input_width();
  return inputs_->read_matrix(*function_.field, batches_.start(round) * width, batch(round), width);
}

Bytes EvaluationJob::inputs(Round round) const {
  const Matrix held = inputs_of(round);
  return {held.bytes().begin(), held.bytes().end()};
}

std::unique_ptr<Job> EvaluationJob::with_inputs(ConstView inputs) const {
  return std::make_unique<EvaluationJob>(function_, workload_, make_memory_source(Matrix(inputs)),
                                         Batches(inputs.rows));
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
