#include "workload/source.h"

namespace interpol {
namespace {

class BlockSource final : public ElementSource {
 public:
  BlockSource(FieldPtr field, RowBlock block)
      : field_(std::move(field)), block_(std::move(block)), rows_(block_.view()) {}

  size_t size() const override { return rows_.count * rows_.cols; }

  void read(size_t first, View out) const override {
    for (size_t done = 0; done < out.cols;) {
      const size_t col = (first + done) % rows_.cols;
      const size_t count = std::min(rows_.cols - col, out.cols - done);
      rows_.read(*field_, (first + done) / rows_.cols, col, out.col_range(done, count));
      done += count;
    }
  }

  // Going through the zeros of a sparse matrix could take hours.
  Digest digest() const override {
    if (!rows_.layout.is_sparse()) return stream(field_->element_bytes());
    return Hasher("sparse rows")
        .add(bytes_of(std::span(rows_.starts, rows_.count + 1)))
        .add(bytes_of(std::span(rows_.columns, rows_.products())))
        .add(rows_.values.row_bytes(0))
        .finish();
  }

  std::optional<Layout> layout() const override { return rows_.layout; }
  std::optional<Rows> compact_rows() const override { return rows_; }

 private:
  FieldPtr field_;
  RowBlock block_;
  Rows rows_;
};

}  // namespace

SourcePtr make_block_source(FieldPtr field, RowBlock block) {
  return std::make_shared<BlockSource>(std::move(field), std::move(block));
}

}  // namespace interpol
