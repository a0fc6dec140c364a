#include "field/parallel_field.h"

#include <algorithm>

#include "field/rows.h"
#include "support/parallel.h"

namespace interpol {
namespace {

// Starting a thread takes about as long as multiplying a tenth of this many bytes.
constexpr size_t kLeastBytesForThread = size_t{16} << 20;

class ParallelField final : public Field {
 public:
  ParallelField(FieldPtr inner, size_t threads)
      : Field(inner->info()), inner_(std::move(inner)), threads_(threads) {}

  void add_dots(ConstView rows, ConstView points, View out) const override {
    share_out(rows.rows, rows.cols * points.rows, [&](size_t first, size_t count) {
      inner_->add_dots(rows.row_range(first, count), points, out.col_range(first, count));
    });
  }

  void add_compact_dots(const Rows& rows, ConstView points, View out) const override {
    share_out(rows.count, rows.products() / std::max<size_t>(1, rows.count) * points.rows,
              [&](size_t first, size_t count) {
                inner_->add_compact_dots(rows.range(first, count), points,
                                         out.col_range(first, count));
              });
  }

  void add_product(ConstView weights, ConstView rows, View out) const override {
    share_out(rows.cols, rows.rows * weights.rows, [&](size_t first, size_t count) {
      inner_->add_product(weights, rows.col_range(first, count), out.col_range(first, count));
    });
  }

  void scale(ConstView factor, ConstView in, View out) const override {
    inner_->scale(factor, in, out);
  }
  void multiply_each(ConstView factors, View products) const override {
    inner_->multiply_each(factors, products);
  }
  void add(ConstView term, View sum) const override { inner_->add(term, sum); }
  void subtract(ConstView term, View difference) const override {
    inner_->subtract(term, difference);
  }
  Matrix inverse(ConstView element) const override { return inner_->inverse(element); }

 private:
  void share_out(size_t items, size_t products_each,
                 const std::function<void(size_t, size_t)>& work) const {
    const size_t worthwhile = items * products_each * element_bytes() / kLeastBytesForThread;
    const size_t parts = std::max<size_t>(1, std::min({threads_, items, worthwhile}));
    for_each_in_parallel(parts, parts, [&](size_t part) {
      const size_t first = items * part / parts;
      work(first, items * (part + 1) / parts - first);
    });
  }

  FieldPtr inner_;
  size_t threads_;
};

}  // namespace

FieldPtr with_threads(FieldPtr field, size_t threads) {
  return threads > 1 ? std::make_shared<ParallelField>(std::move(field), threads) : field;
}

}  // namespace interpol
