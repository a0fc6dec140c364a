#include "workload/source.h"

namespace interpol {
namespace {

class BlockSource final : public ElementSource {
 public:
  BlockSource(FieldPtr field, RowBlock block)
      : field_(std::move(field)), block_(std::move(block)), rows_(block_.view()) {}

  size_t size() const override { return rows_.count * rows_.cols; }

  void read(size_t first, View out) const override { rows_.read_across(*field_, first, out); }

  Digest digest() const override {
    if (!rows_.layout.is_sparse()) return stream(field_->element_bytes());
    SparseDigest digest({rows_.starts, rows_.count + 1});
    digest.add_columns({rows_.columns, rows_.products()});
    digest.add_values(rows_.values);
    return digest.finish();
  }

  std::optional<Layout> layout() const override { return rows_.layout; }
  std::optional<Rows> compact_rows() const override { return rows_; }
  uint64_t entries_before(size_t row) const override { return rows_.range(0, row).products(); }

  void append_rows(std::span<const uint32_t> rows, RowBlock& block) const override {
    for (const uint32_t row : rows) block.append(rows_.range(row, 1));
  }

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
