#include "workload/function.h"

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

  Matrix values = field.zeros(inputs.rows, function.form.output_width());
  workload->for_each_batch(field, inputs, [&](size_t first, ConstView some) {
    const Matrix w =
        workload->multiply(field, *function.coefficients, workload->expand(field, some));
    copy(workload->decode(field, some, w), values.view().row_range(first, some.rows));
  });
  return values;
}

}  // namespace interpol
