#include "delegation/delegation.h"

#include <algorithm>

#include "field/integers.h"
#include "scheme/check.h"
#include "support/text.h"

namespace interpol {
namespace {

// A key that died of one rejection would be a nuisance.
constexpr double kLeastBudget = 16;
constexpr long kBudgetBits = 62;

// q^c / 2^bits, which keeps budget · q⁻ᶜ within 2^−bits.
uint64_t budget_for(const Field& field, size_t parities, size_t security_bits) {
  const Integer budget =
      NTL::power(order_of(field), static_cast<long>(parities)) >> static_cast<long>(security_bits);
  return NTL::NumBits(budget) > kBudgetBits ? uint64_t{1} << kBudgetBits
                                            : NTL::conv<unsigned long>(budget);
}

}  // namespace

Shape Shape::of(const Function& function) {
  return {function.field, function.form,
          make_workload(function.form, balanced_rows(function.form))->rows()};
}

std::string Shape::describe() const {
  return fmt::format("{} over {}, in {}", form.describe(), field->info().name,
                     counted(rows, "row"));
}

bool Shape::operator==(const Shape& other) const {
  return field->info().name == other.field->info().name && form == other.form && rows == other.rows;
}

Answer make_answer(const Function& function, const Shape& shape, ConstView inputs) {
  const Field& field = *function.field;
  const WorkloadPtr workload = shape.workload();
  Answer answer{shape, Matrix(inputs), field.zeros(inputs.rows, shape.rows)};
  workload->for_each_batch(field, inputs, [&](size_t first, ConstView some) {
    copy(workload->multiply(field, *function.coefficients, workload->expand(field, some)),
         answer.w.view().row_range(first, some.rows));
  });
  return answer;
}

Key Key::make(const Function& function, const Shape& shape, const Strength& strength,
              RandomSource& random) {
  const Field& field = *function.field;
  if (strength.parities && strength.security_bits)
    refuse("give the security bits or the parities, not both");
  if (strength.parities == 0 || strength.parities > kMaxParities)
    refuse("a key has 1 to {} parities", kMaxParities);
  if (strength.security_bits == 0 || strength.security_bits > kMaxSecurityBits)
    refuse("a key has 1 to {} bits of security", kMaxSecurityBits);
  size_t bits = strength.security_bits.value_or(kDefaultSecurityBits);
  const size_t parities =
      strength.parities ? *strength.parities : parities_for(field, bits, kLeastBudget);
  // Given only c, a weak key spends half of its bits on the budget.
  if (strength.parities)
    bits = std::min(
        bits, static_cast<size_t>(static_cast<double>(parities) * field.info().log2_order / 2));

  const WorkloadPtr workload = shape.workload();
  Key key{shape, function.input_range,     budget_for(field, parities, bits),
          0,     field.zeros(parities, 0), field.zeros(parities, workload->cols())};
  key.exact_sum = interpol::exact_sum(function);
  extend_lambda(field, random, shape.rows, key.lambda);
  workload->for_each_chunk(field, *function.coefficients, [&](size_t first, const Rows& chunk) {
    chunk.add_product(field, key.lambda.view().col_range(first, chunk.count), key.gamma);
  });
  return key;
}

void Key::expect_budget() const {
  if (rejections < budget) return;
  refuse(
      "this key has seen {}, which spends its error budget: a server may have learnt enough to "
      "forge. Make a new key",
      counted(rejections, "rejection"));
}

double Key::error_bound_log2() const {
  return interpol::error_bound_log2(*shape.field, lambda.rows(), static_cast<double>(budget));
}

std::optional<Matrix> Key::verify(const Answer& answer) {
  expect_budget();
  if (answer.shape != shape)
    refuse("the key is for {}, but the answer is for {}", shape.describe(),
           answer.shape.describe());
  const Field& field = *shape.field;
  const WorkloadPtr workload = shape.workload();
  bool passed = true;
  Matrix values = field.zeros(answer.inputs.rows(), shape.form.output_width());
  // One verdict for the whole answer gives away less than one for each input.
  workload->for_each_batch(field, answer.inputs, [&](size_t first, ConstView some) {
    const ConstView w = answer.w.view().row_range(first, some.rows);
    passed &= passes_check(field, lambda, gamma, workload->expand(field, some), w);
    copy(workload->decode(field, some, w), values.view().row_range(first, some.rows));
  });
  if (passed) return values;
  ++rejections;
  return std::nullopt;
}

void Key::add_to_coefficient(size_t position, ConstView change) {
  const WorkloadPtr workload = shape.workload();
  size_t row = 0;
  for (size_t step = std::bit_floor(shape.rows); step > 0; step /= 2) {
    if (row + step < shape.rows && workload->locate(row + step).first <= position) row += step;
  }
  const Field& field = *shape.field;
  if (exact_sum) *exact_sum += sum_of_sizes(field, change);
  field.add(field.scaled(change, lambda.view().col(row)),
            gamma.view().col(position - workload->locate(row).first));
}

void Key::append_rows(const Shape& grown, ConstView rows, RandomSource& random) {
  extend_lambda(*shape.field, random, rows.rows, lambda);
  shape.field->add_product(lambda.view().col_range(shape.rows, rows.rows), rows, gamma);
  for (size_t row = 0; exact_sum && row < rows.rows; ++row) {
    const double sum = sum_of_sizes(*shape.field, rows.row(row));
    exact_sum =
        shape.form.kind == Form::Kind::kMatrix ? std::max(*exact_sum, sum) : *exact_sum + sum;
  }
  shape = grown;
}

}  // namespace interpol
