#include "scheme/check.h"

#include <algorithm>
#include <cmath>

namespace interpol {

void extend_lambda(const Field& field, RandomSource& random, size_t count, Matrix& lambda) {
  Matrix columns = field.zeros(count, lambda.rows());
  field.sample(random, columns);
  Matrix longer = field.zeros(lambda.rows(), lambda.cols() + count);
  copy(lambda, longer.view().col_range(0, lambda.cols()));
  copy(transposed(columns), longer.view().col_range(lambda.cols(), count));
  lambda = std::move(longer);
}

bool passes_check(const Field& field, ConstView lambda, ConstView gamma, ConstView z, ConstView w) {
  // The kernels cut their second operand into limbs beforehand, so that should be the smaller.
  if (z.rows > gamma.rows) return equal(field.dots(w, lambda), field.dots(z, gamma));
  return equal(field.dots(lambda, w), field.dots(gamma, z));
}

double error_bound_log2(const Field& field, size_t parities, double checks) {
  // A prime just below a power of two has a logarithm that rounds up to a whole number.
  const double margin = field.info().is_prime && field.info().bits > 1 ? 1e-9 : 0;
  const double exact =
      std::log2(checks) - static_cast<double>(parities) * field.info().log2_order + margin;
  return exact > -0.1 ? 0 : std::ceil(exact * 10) / 10;
}

size_t parities_for(const Field& field, size_t security_bits, double checks) {
  size_t parities = 1;
  while (error_bound_log2(field, parities, checks) > -static_cast<double>(security_bits))
    ++parities;
  return parities;
}

}  // namespace interpol
