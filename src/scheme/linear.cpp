#include "scheme/linear.h"

namespace interpol {

namespace {

// One step of Gauss–Jordan elimination: `col` gets a one in `row`, and zeros elsewhere. False if it
// has only zeros from that row on.
bool eliminate(const Field& field, Matrix& equations, size_t row, size_t col) {
  size_t pivot = row;
  while (pivot < equations.rows() && is_zero(equations.at(pivot, col))) ++pivot;
  if (pivot >= equations.rows()) return false;
  const Matrix unit_row =
      field.scaled(field.inverse(equations.at(pivot, col)), equations.row(pivot));
  if (pivot != row) copy(equations.row(row), equations.row(pivot));
  field.add_product(field.negated(equations.view().col(col)), unit_row, equations);
  copy(unit_row, equations.row(row));
  return true;
}

}  // namespace

// It stops at the first column that depends on those before it.
std::optional<Matrix> null_vector(const Field& field, Matrix equations) {
  for (size_t col = 0; col < equations.cols(); ++col) {
    if (eliminate(field, equations, col, col)) continue;
    Matrix solution = field.zeros(1, equations.cols());
    field.subtract(transposed(equations.view().col(col).row_range(0, col)),
                   solution.view().col_range(0, col));
    copy(field.element(1), solution.at(0, col));
    return solution;
  }
  return std::nullopt;
}

std::optional<Matrix> solve(const Field& field, ConstView left, ConstView right) {
  Matrix equations = field.zeros(left.rows, left.cols + right.cols);
  const View sides = equations.view().col_range(left.cols, right.cols);
  copy(left, equations.view().col_range(0, left.cols));
  copy(right, sides);
  std::vector<size_t> pivots;
  for (size_t col = 0; col < left.cols; ++col) {
    if (eliminate(field, equations, pivots.size(), col)) pivots.push_back(col);
  }
  if (!is_zero(sides.row_range(pivots.size(), left.rows - pivots.size()))) return std::nullopt;
  Matrix solution = field.zeros(left.cols, right.cols);
  for (size_t row = 0; row < pivots.size(); ++row) copy(sides.row(row), solution.row(pivots[row]));
  return solution;
}

}  // namespace interpol
