#include "formats/stored/sparse_file.h"

#include <numeric>

namespace interpol {
namespace {

constexpr uint64_t kMostEntriesARead = uint64_t{1} << 16;
// Reading past so many takes about as long as another call does.
constexpr uint64_t kMostEntriesPassed = 512;

class SparseFileSource final : public ElementSource {
 public:
  SparseFileSource(const Function& function, std::shared_ptr<const InputFile> file, uint64_t offset,
                   uint64_t count)
      : field_(function.field),
        cols_(function.form.extents[1]),
        file_(std::move(file)),
        offset_(offset),
        count_(count),
        starts_(function.form.extents[0] + 1) {}

  /// Sets the starts and the digest, unless the entries are no matrix.
  bool survey() {
    uint64_t least = 0;
    for (uint64_t first = 0; first < count_; first += kMostEntriesARead) {
      for (const uint64_t position : positions(first, end_of_read(first))) {
        if (position < least || position >= size()) return false;
        least = position + 1;
        ++starts_[position / cols_ + 1];
      }
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    SparseDigest digest(starts_);
    std::vector<uint32_t> columns;
    for (uint64_t first = 0; first < count_; first += kMostEntriesARead) {
      columns.clear();
      for (const uint64_t position : positions(first, end_of_read(first)))
        columns.push_back(static_cast<uint32_t>(position % cols_));
      digest.add_columns(columns);
    }
    for (uint64_t first = 0; first < count_; first += kMostEntriesARead) {
      const Matrix some = values(first, end_of_read(first));
      if (!field_->is_canonical(some)) return false;
      digest.add_values(some);
    }
    digest_ = digest.finish();
    return true;
  }

  size_t size() const override { return (starts_.size() - 1) * cols_; }
  Digest digest() const override { return digest_; }
  std::optional<Layout> layout() const override { return Layout{Layout::Kind::kSparse}; }
  uint64_t entries_before(size_t row) const override { return starts_[row]; }

  void read(size_t first, View out) const override {
    if (out.cols == 0) return;
    const size_t top = first / cols_;
    read_rows(*field_, top, (first + out.cols - 1) / cols_ + 1 - top, cols_)
        .view()
        .read_across(*field_, first % cols_, out);
  }

  void append_rows(std::span<const uint32_t> rows, RowBlock& block) const override {
    while (!rows.empty()) {
      size_t count = 1;
      while (count < rows.size() && joins_read(rows[0], rows[count - 1], rows[count])) ++count;
      append_from_one_read(rows.first(count), block);
      rows = rows.subspan(count);
    }
  }

 private:
  uint64_t end_of_read(uint64_t first) const { return std::min(count_, first + kMostEntriesARead); }

  std::vector<uint64_t> positions(uint64_t first, uint64_t end) const {
    std::vector<uint64_t> some(end - first);
    file_->read(offset_ + first * sizeof(uint64_t),
                {reinterpret_cast<uint8_t*>(some.data()), some.size() * sizeof(uint64_t)});
    return some;
  }

  Matrix values(uint64_t first, uint64_t end) const {
    Matrix some = field_->zeros(1, end - first);
    file_->read(offset_ + count_ * sizeof(uint64_t) + first * field_->element_bytes(),
                some.view().row_bytes(0));
    return some;
  }

  bool joins_read(uint32_t first, uint32_t last, uint32_t next) const {
    return next > last && starts_[next] - starts_[last + 1] <= kMostEntriesPassed &&
           starts_[next + 1] - starts_[first] <= kMostEntriesARead;
  }

  void append_from_one_read(std::span<const uint32_t> rows, RowBlock& block) const {
    const uint64_t first = starts_[rows.front()];
    const std::vector<uint64_t> places = positions(first, starts_[rows.back() + 1]);
    const Matrix entries = values(first, first + places.size());
    for (const uint32_t row : rows) {
      for (uint64_t i = starts_[row] - first; i < starts_[row + 1] - first; ++i) {
        const uint64_t column = places[i] - row * cols_;
        // A kernel would read wherever this points, and a change can keep the file's time.
        if (column >= cols_) file_->fail_as_changed();
        block.append_entry(static_cast<uint32_t>(column), entries.at(0, i));
      }
      block.end_row();
    }
  }

  FieldPtr field_;
  size_t cols_;
  std::shared_ptr<const InputFile> file_;
  uint64_t offset_;
  uint64_t count_;
  std::vector<uint64_t> starts_;
  Digest digest_{};
};

}  // namespace

void write_sparse_entries(const Rows& rows, OutputFile& file) {
  std::vector<uint64_t> positions;
  for (size_t row = 0; row < rows.count; ++row) {
    for (const uint32_t col : rows.columns_of(row)) positions.push_back(row * rows.cols + col);
  }
  file.write(bytes_of(std::span(positions)));
  file.write(rows.values.row_bytes(0));
}

SourcePtr open_sparse_entries(const Function& function, std::shared_ptr<const InputFile> file,
                              uint64_t offset, uint64_t count) {
  const auto source = std::make_shared<SparseFileSource>(function, std::move(file), offset, count);
  return source->survey() ? source : nullptr;
}

}  // namespace interpol
