#include "scheme/linear.h"

namespace interpol {

// Gauss–Jordan elimination, stopped at the first column that depends on those before it.
std::optional<Matrix> null_vector(const Field& field, Matrix equations) {
  for (size_t col = 0; col < equations.cols(); ++col) {
    size_t pivot = col;
    while (pivot < equations.rows() && is_zero(equations.at(pivot, col))) ++pivot;
    if (pivot >= equations.rows()) {
      Matrix solution = field.zeros(1, equations.cols());
      field.subtract(transposed(equations.view().col(col).row_range(0, col)),
                     solution.view().col_range(0, col));
      copy(field.element(1), solution.at(0, col));
      return solution;
    }
    const Matrix unit_row =
        field.scaled(field.inverse(equations.at(pivot, col)), equations.row(pivot));
    if (pivot != col) copy(equations.row(col), equations.row(pivot));
    field.add_product(field.negated(equations.view().col(col)), unit_row, equations);
    copy(unit_row, equations.row(col));
  }
  return std::nullopt;
}

}  // namespace interpol
