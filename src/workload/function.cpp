#include "workload/function.h"

#include "workload/workload.h"

namespace interpol {
namespace {

// A sparse entry takes about as long as this many dense ones, or four times as many narrow ones.
constexpr uint64_t kSparseCost = 12;

// What the entries that have been seen need.
struct Census {
  void add(const Field& field, ConstView row) {
    const uint64_t prime = word_prime(field);
    const auto count = [&]<class Word>(Word /*type*/) {
      for (size_t col = 0; col < row.cols; ++col) {
        const int64_t value = centred(load_unaligned<Word>(row.data + col * sizeof(Word)), prime);
        nonzero += value != 0 ? 1 : 0;
        least = std::min(least, value);
        most = std::max(most, value);
      }
    };
    if (prime != 0) return row.element_bytes == 4 ? count(uint32_t{}) : count(uint64_t{});
    for (size_t col = 0; col < row.cols; ++col) nonzero += is_zero(row.col(col)) ? 0 : 1;
  }

  Layout choose(const Field& field, const Form& form) const {
    const Layout whole = Layout::for_range(field, least, most);
    const uint64_t cost = (nonzero + form.extents[0]) * kSparseCost * (whole.is_narrow() ? 4 : 1);
    return cost < form.size() ? Layout{Layout::Kind::kSparse} : whole;
  }

  uint64_t nonzero = 0;
  int64_t least = 0;
  int64_t most = 0;
};

Layout choose_layout(const Function& function) {
  const Field& field = *function.field;
  const Form& form = function.form;
  Census census;
  if (const std::optional<Rows> rows = function.coefficients->compact_rows();
      rows && rows->layout.is_sparse()) {
    census.add(field, rows->values);
    return census.choose(field, form);
  }
  Matrix row = field.zeros(1, form.extents[1]);
  for (size_t i = 0; i < form.extents[0] && (i == 0 || census.choose(field, form) != Layout());
       ++i) {
    function.coefficients->read(i * row.cols(), row);
    census.add(field, row);
  }
  return census.choose(field, form);
}

SourcePtr in_layout(const Function& function, Layout layout) {
  const size_t cols = function.form.extents[1];
  if (layout == Layout())
    return make_memory_source(
        function.coefficients->read_matrix(*function.field, 0, function.form.extents[0], cols));
  if (function.coefficients->gives_rows() && layout == function.layout())
    return make_block_source(
        function.field,
        function.coefficients->read_rows(*function.field, 0, function.form.extents[0], cols));
  RowBlock block(*function.field, layout, cols);
  block.append_each(function.form.extents[0],
                    [&](size_t row, View out) { function.coefficients->read(row * cols, out); });
  return make_block_source(function.field, std::move(block));
}

template <class Entry>
double sum_of_narrow_sizes(ConstView row, int32_t offset) {
  int64_t sum = 0;
  for (size_t col = 0; col < row.cols; ++col)
    sum += std::abs(load_unaligned<Entry>(row.data + col * sizeof(Entry)) + offset);
  return static_cast<double>(sum);
}

double sum_of_row(const Field& field, const Rows& rows, size_t row) {
  const Layout& layout = rows.layout;
  if (layout.is_sparse()) return sum_of_sizes(field, rows.values_of(row));
  // In a small field, narrow entries are residues, and not the integers nearest zero.
  if (!layout.is_narrow() || field.info().bits <= 17) {
    Matrix elements = field.zeros(1, rows.cols);
    rows.read(field, row, 0, elements);
    return sum_of_sizes(field, elements);
  }
  return (layout.entry_bytes == 1
              ? sum_of_narrow_sizes<uint8_t>
              : sum_of_narrow_sizes<int16_t>)(rows.values.row(row), layout.offset);
}

}  // namespace

double largest_sum(const Function& function, double limit) {
  const Field& field = *function.field;
  const bool is_matrix = function.form.kind == Form::Kind::kMatrix;
  double largest = 0;
  make_workload(function.form, balanced_rows(function.form))
      ->for_each_chunk(field, *function.coefficients, [&](size_t /*first*/, const Rows& chunk) {
        for (size_t row = 0; row < chunk.count && largest <= limit; ++row) {
          const double sum = sum_of_row(field, chunk, row);
          largest = is_matrix ? std::max(largest, sum) : largest + sum;
        }
      });
  return largest <= limit ? largest : HUGE_VAL;
}

double exact_sum(const Function& function) {
  const Field& field = *function.field;
  if (!function.is_exact || !field.info().is_prime) return HUGE_VAL;
  // Uniform coefficients show in their first few that no result can be bounded.
  Matrix first = field.zeros(1, std::min<size_t>(function.form.extents.back(), 16));
  function.coefficients->read(0, first);
  const double limit = half_order(field);
  return sum_of_sizes(field, first) > limit ? HUGE_VAL : largest_sum(function, limit);
}

Function compacted(Function function) {
  if (function.form.kind != Form::Kind::kMatrix) return function;
  const Layout layout = choose_layout(function);
  if (layout != function.coefficients->layout().value_or(Layout()))
    function.coefficients = in_layout(function, layout);
  return function;
}

Function load_into_memory(Function function) {
  if (function.coefficients->in_memory() || function.coefficients->compact_rows()) return function;
  function.coefficients = function.form.kind == Form::Kind::kMatrix
                              ? in_layout(function, function.layout())
                              : make_memory_source(function.coefficients->read_matrix(
                                    *function.field, 0, 1, function.form.size()));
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
