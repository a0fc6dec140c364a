#include <algorithm>
#include <numeric>

#include "workload/source.h"

namespace interpol {
namespace {

class SparseSource final : public ElementSource {
 public:
  SparseSource(const Field& field, size_t size, const std::vector<uint64_t>& positions,
               ConstView values)
      : size_(size), values_(field.zeros(0, 1)) {
    std::vector<size_t> order(positions.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {}, [&](size_t entry) { return positions[entry]; });
    for (const size_t entry : order) {
      positions_.push_back(positions[entry]);
      copy(values.row(entry), values_.append_rows(1));
    }
  }

  size_t size() const override { return size_; }

  void read(size_t first, View out) const override {
    set_zero(out);
    auto entry =
        static_cast<size_t>(std::ranges::lower_bound(positions_, first) - positions_.begin());
    for (; entry < positions_.size() && positions_[entry] < first + out.cols; ++entry) {
      copy(values_.row(entry), out.col(positions_[entry] - first));
    }
  }

  Digest digest() const override { return stream(values_.view().element_bytes); }

 private:
  size_t size_;
  std::vector<uint64_t> positions_;
  Matrix values_;
};

}  // namespace

SourcePtr make_sparse_source(const Field& field, size_t size,
                             const std::vector<uint64_t>& positions, ConstView values) {
  return std::make_shared<SparseSource>(field, size, positions, values);
}

}  // namespace interpol
