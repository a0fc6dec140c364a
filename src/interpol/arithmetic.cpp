#include "interpol/arithmetic.h"

#include "field/make_field.h"
#include "field/metered_field.h"
#include "scheme/linear.h"
#include "workload/integer_source.h"

namespace interpol::for_python {
namespace {

// Integers that already are elements are used where they lie.
class Operand {
 public:
  Operand(const FieldPtr& field, const IntegerTable& table)
      : view_{table.data, table.rows, table.cols, table.bytes, table.cols * table.bytes} {
    const auto is_packed = [](size_t count, ptrdiff_t step, size_t bytes) {
      return count == 1 || step == static_cast<ptrdiff_t>(bytes);
    };
    if (!table.is_signed && table.bytes == field->element_bytes() &&
        is_packed(table.cols, table.col_step, table.bytes) &&
        is_packed(table.rows, table.row_step, view_.stride_bytes) && field->is_canonical(view_))
      return;
    view_ = copy_ =
        make_integer_source(field, table)->read_matrix(*field, 0, table.rows, table.cols);
  }

  operator ConstView() const { return view_; }

 private:
  Matrix copy_;
  ConstView view_;
};

}  // namespace

struct Arithmetic::State {
  FieldPtr field;
};

Arithmetic::Arithmetic(const std::string& field)
    : state_(std::make_unique<State>(State{make_field(field)})) {}

Arithmetic::~Arithmetic() = default;

void Arithmetic::reduce(const IntegerTable& integers, uint8_t* out) const {
  store_words(Operand(state_->field, integers), out);
}

void Arithmetic::multiply(const IntegerTable& left, const IntegerTable& right, uint8_t* out) const {
  const Field& field = *state_->field;
  const Operand rows(state_->field, left);
  const Operand columns(state_->field, right);
  if (right.cols == 1) return store_words(field.dots(rows, ConstView(columns).flat()), out);
  // Each kernel is quick along its own side.
  store_words(
      right.cols > left.rows ? field.product(rows, columns) : field.dots(transposed(columns), rows),
      out);
}

std::optional<uint64_t> Arithmetic::solve(const IntegerTable& left, const IntegerTable& right,
                                          uint8_t* out) const {
  const MeteredField field(*state_->field);
  const std::optional<Matrix> solution =
      interpol::solve(field, Operand(state_->field, left), Operand(state_->field, right));
  if (!solution) return std::nullopt;
  store_words(*solution, out);
  return field.multiplications();
}

}  // namespace interpol::for_python
