#include "workload/workload.h"

#include <algorithm>
#include <cmath>

#include "support/checkpoint.h"
#include "workload/matrix_workload.h"
#include "workload/polynomial_workload.h"

namespace interpol {
namespace {

constexpr size_t kElementsBetweenCheckpoints = size_t{1} << 21;

}  // namespace

Matrix Workload::decode(const Field& field, ConstView inputs, ConstView w) const {
  const std::optional<Matrix> u = weights(field, inputs);
  if (!u) return Matrix(w);
  Matrix values = field.zeros(inputs.rows, 1);
  for (size_t input = 0; input < inputs.rows; ++input)
    field.add_dots(w.row(input), u->row(input), values.row(input));
  return values;
}

size_t Workload::whole_rows() const {
  std::call_once(counts_whole_rows_, [this] {
    while (whole_rows_ < rows() && locate(whole_rows_).count == cols()) ++whole_rows_;
  });
  return whole_rows_;
}

void Workload::read_row(const ElementSource& coefficients, size_t row, View out) const {
  const Span span = row < rows() ? locate(row) : Span{};
  if (span.count > 0) coefficients.read(span.first, out.col_range(0, span.count));
  set_zero(out.col_range(span.count, out.cols - span.count));
}

void Workload::for_each_chunk(const Field& field, const ElementSource& coefficients,
                              const std::function<void(size_t, const Rows&)>& visit) const {
  if (const std::optional<Rows> all = coefficients.compact_rows()) return visit(0, *all);
  size_t row = 0;
  for (size_t end = 1; coefficients.gives_rows() && row < rows(); row = end++) {
    const uint64_t most = coefficients.entries_before(row) + kBufferBytes / field.element_bytes();
    while (end < rows() && coefficients.entries_before(end + 1) <= most) ++end;
    checkpoint();
    visit(row, coefficients.read_rows(field, row, end - row, cols()).view());
  }
  // Rows that already lie whole in memory need no copy.
  if (const std::optional<ConstView> all = coefficients.in_memory()) {
    row = whole_rows();
    const size_t step = std::max<size_t>(1, kElementsBetweenCheckpoints / cols());
    for (size_t first = 0; first < row; first += step) {
      checkpoint();
      visit(first, all->reshaped(row, cols()).row_range(first, std::min(step, row - first)));
    }
  }
  const size_t most = std::max<size_t>(1, kBufferBytes / field.element_bytes() / cols());
  Matrix buffer = field.zeros(std::min(most, rows() - row), cols());
  for (; row < rows(); row += most) {
    const View chunk = buffer.view().row_range(0, std::min(most, rows() - row));
    for (size_t i = 0; i < chunk.rows; ++i) read_row(coefficients, row + i, chunk.row(i));
    checkpoint();
    visit(row, ConstView(chunk));
  }
}

void Workload::for_each_batch(const Field& field, ConstView inputs,
                              const std::function<void(size_t, ConstView)>& visit) const {
  // Fewer would leave the kernels for batches idle.
  constexpr size_t kLeastBatch = 16;
  const size_t batch =
      std::max<size_t>(std::max(rows(), cols()) <= kBufferBytes / 4 ? kLeastBatch : 1,
                       kBufferBytes / field.element_bytes() / std::max(rows(), cols()));
  for (size_t first = 0; first < inputs.rows; first += batch) {
    checkpoint();
    visit(first, inputs.row_range(first, std::min(batch, inputs.rows - first)));
  }
}

Matrix Workload::multiply(const Field& field, const ElementSource& coefficients,
                          ConstView z) const {
  Matrix w = field.zeros(z.rows, rows());
  for_each_chunk(field, coefficients, [&](size_t first, const Rows& chunk) {
    chunk.add_dots(field, z, w.view().col_range(first, chunk.count));
  });
  return w;
}

WorkloadPtr make_workload(const Form& form, size_t rows) {
  if (form.kind == Form::Kind::kMatrix)
    return std::make_shared<MatrixWorkload>(form.extents[0], form.extents[1]);
  return std::make_shared<PolynomialWorkload>(form.extents, rows);
}

size_t balanced_rows(const Form& form) {
  return static_cast<size_t>(std::sqrt(static_cast<double>(form.size())));
}

}  // namespace interpol
