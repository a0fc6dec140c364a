#include "protocol/relay/true_products.h"

#include "field/metered_field.h"
#include "protocol/serving/stored_rows.h"

namespace interpol::relay {

Matrix TrueProducts::multiply_anew(Round round, ConstView z) const {
  Delta& delta = job_.delta_of(round);
  const Interval rows{0, static_cast<uint32_t>(delta.rows(round))};
  return StoredRows(field_, delta, Blocks()).multiply(rows.list(), z);
}

std::shared_ptr<const TrueProducts::Product> TrueProducts::of(Round round) {
  constexpr size_t kMostBytes = size_t{256} << 20;
  if (const auto known = products_.find(round); known != products_.end()) return known->second;
  Delta& delta = job_.delta_of(round);
  const MeteredField expanding(field_);
  const MeteredField finishing(field_);
  Matrix w = multiply_anew(round, delta.expand(expanding, round));
  Outputs outputs = delta.finish(finishing, round, w);
  if (products_.size() * w.bytes().size() > kMostBytes) products_.erase(products_.begin());
  return products_[round] = std::make_shared<const Product>(
             Product{std::move(w),
                     std::move(outputs),
                     {expanding.multiplications(), expanding.scalings()},
                     {finishing.multiplications(), finishing.scalings()}});
}

ConstView TrueProducts::multiply(Round round, ConstView z) {
  constexpr size_t kMostForged = 16;
  const size_t matrix = job_.feed->matrix_of(round);
  for (const Forged& known : forged_) {
    if (known.matrix == matrix && known.z.rows() == z.rows && equal(known.z, z)) return known.w;
  }
  if (forged_.size() == kMostForged) forged_.pop_front();
  return forged_.emplace_back(Forged{matrix, Matrix(z), multiply_anew(round, z)}).w;
}

}  // namespace interpol::relay
