#include "workload/function.h"

#include <algorithm>

#include "workload/workload.h"

namespace interpol {

Function load_into_memory(Function function) {
  if (!function.coefficients->in_memory()) {
    function.coefficients = make_memory_source(
        function.coefficients->read_matrix(*function.field, 0, 1, function.form.size()));
  }
  return function;
}

Matrix evaluate(const Function& function, ConstView inputs) {
  const Field& field = *function.field;
  const WorkloadPtr workload = make_workload(function.form, balanced_rows(function.form));
  const size_t batch = std::max<size_t>(1, kBufferBytes / field.element_bytes() / workload->cols());
  Matrix values = field.zeros(inputs.rows, function.form.output_width());
  for (size_t first = 0; first < inputs.rows; first += batch) {
    const ConstView some = inputs.row_range(first, std::min(batch, inputs.rows - first));
    const Matrix w =
        workload->multiply(field, *function.coefficients, workload->expand(field, some));
    copy(workload->decode(field, some, w), values.view().row_range(first, some.rows));
  }
  return values;
}

}  // namespace interpol
