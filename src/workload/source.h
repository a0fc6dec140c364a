#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "field/row_block.h"
#include "support/digest.h"

namespace interpol {

/// How much of Δ is held at a time when it is streamed.
constexpr size_t kBufferBytes = size_t{4} << 20;

/// A long sequence of elements that can be read from anywhere, by any thread, without holding it
/// all.
class ElementSource {
 public:
  virtual ~ElementSource() = default;
  virtual size_t size() const = 0;
  /// Fills the single row `out` from position `first`. The range must lie within the source.
  virtual void read(size_t first, View out) const = 0;
  /// Sources with equal digests hold equal elements. Unless a source is generated, this is the
  /// digest that `stream` gives, so that it stays the same when the source is packed.
  virtual Digest digest() const = 0;
  /// All the elements as one row, if they are in memory.
  virtual std::optional<ConstView> in_memory() const { return std::nullopt; }
  /// How a matrix of these is best stored, unless its field alone decides that.
  virtual std::optional<Layout> layout() const { return std::nullopt; }
  /// The matrix, if it is in memory in that layout.
  virtual std::optional<Rows> compact_rows() const { return std::nullopt; }

  /// Whether it is sparse or has `compact_rows`, which the next three need.
  bool gives_rows() const { return layout().value_or(Layout()).is_sparse() || compact_rows(); }
  /// How many entries the first `row` rows store.
  virtual uint64_t entries_before(size_t row) const;
  /// They are best given in ascending order.
  virtual void append_rows(std::span<const uint32_t> rows, RowBlock& block) const;
  RowBlock read_rows(const Field& field, size_t first, size_t count, size_t cols) const;

  /// For a source whose elements are these.
  template <class Record>
  std::vector<Record> read_records(size_t first, size_t count) const {
    std::vector<Record> list(count);
    if (count > 0)
      read(first, {reinterpret_cast<uint8_t*>(list.data()), 1, count, sizeof(Record),
                   count * sizeof(Record)});
    return list;
  }
  /// `rows` × `cols` elements from position `first`.
  Matrix read_matrix(const Field& field, size_t first, size_t rows, size_t cols) const;
  /// Shows all the elements to `visit`, a bounded row at a time, and returns their digest.
  Digest stream(size_t element_bytes, const std::function<void(ConstView)>& visit = nullptr) const;
};

/// The digest of a sparse matrix, since going through its zeros could take hours. It takes all the
/// columns and then all the values, in any pieces.
class SparseDigest {
 public:
  explicit SparseDigest(std::span<const uint64_t> starts) { hasher_.add(bytes_of(starts)); }

  void add_columns(std::span<const uint32_t> columns) { hasher_.add(bytes_of(columns)); }
  void add_values(ConstView row) { hasher_.add(row.row_bytes(0)); }
  Digest finish() { return hasher_.finish(); }

 private:
  Hasher hasher_{"sparse rows"};
};

/// Holds the elements of a matrix, row after row. Its owner may change them while nobody reads.
class MemorySource final : public ElementSource {
 public:
  explicit MemorySource(Matrix held) : elements(std::move(held)) {}

  size_t size() const override { return elements.rows() * elements.cols(); }
  void read(size_t first, View out) const override {
    copy(elements.view().flat().col_range(first, out.cols), out);
  }
  Digest digest() const override { return stream(elements.view().element_bytes); }
  std::optional<ConstView> in_memory() const override { return elements.view().flat(); }

  Matrix elements;
};

using SourcePtr = std::shared_ptr<const ElementSource>;

SourcePtr make_memory_source(Matrix elements);

/// A copy of `bytes`, as elements of any size.
inline SourcePtr make_record_source(ByteSpan bytes, size_t record_bytes) {
  return make_memory_source(
      Matrix(ConstView{bytes.data(), 1, bytes.size() / record_bytes, record_bytes, bytes.size()}));
}

SourcePtr make_block_source(FieldPtr field, RowBlock block);

/// Zeros, apart from row i of `values` at `positions[i]`. The positions differ.
SourcePtr make_sparse_source(const Field& field, size_t size,
                             const std::vector<uint64_t>& positions, ConstView values);

/// Uniform elements that depend on `purpose`, `seed` and their position alone.
SourcePtr make_generated_source(FieldPtr field, size_t size, std::string purpose, uint64_t seed);

}  // namespace interpol
