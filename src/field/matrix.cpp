#include "field/matrix.h"

#include <sys/mman.h>

#include <algorithm>
#include <new>
#include <utility>

namespace interpol {
namespace {

constexpr size_t kCacheLineBytes = 64;
constexpr size_t kHugePageBytes = size_t{2} << 20;

// Gives `work` the size as a constant where it can, since a copy of known size is one instruction,
// and one of unknown size is a call.
template <class Work>
void with_size(size_t bytes, const Work& work) {
  if (bytes == 8) return work(std::integral_constant<size_t, 8>());
  bytes == 4 ? work(std::integral_constant<size_t, 4>()) : work(bytes);
}

}  // namespace

Matrix::Matrix(size_t rows, size_t cols, size_t element_bytes, Content content)
    : capacity_rows_(rows) {
  const __uint128_t wanted = static_cast<__uint128_t>(rows) * cols * element_bytes;
  if (wanted >> 60 != 0) throw std::bad_alloc();
  const auto bytes = static_cast<size_t>(wanted);
  const size_t alignment = bytes >= 2 * kHugePageBytes ? kHugePageBytes : kCacheLineBytes;
  size_t space = bytes + alignment;
  memory_.reset(content == Content::kZeros ? std::calloc(space, 1) : std::malloc(space));
  void* start = memory_.get();
  if (start == nullptr) throw std::bad_alloc();
  std::align(alignment, bytes, start, space);
#ifdef MADV_HUGEPAGE
  if (alignment == kHugePageBytes) madvise(start, bytes, MADV_HUGEPAGE);
#endif
  view_ = {static_cast<uint8_t*>(start), rows, cols, element_bytes, cols * element_bytes};
}

Matrix::Matrix(ConstView source)
    : Matrix(source.rows, source.cols, source.element_bytes, Content::kUnset) {
  copy(source, view_);
}

void Matrix::swap(Matrix& other) noexcept {
  std::swap(memory_, other.memory_);
  std::swap(view_, other.view_);
  std::swap(capacity_rows_, other.capacity_rows_);
}

View Matrix::append_rows(size_t count) {
  const size_t old_rows = rows();
  if (old_rows + count > capacity_rows_) {
    Matrix larger(std::max(old_rows + count, old_rows + old_rows / 2), cols(), view_.element_bytes);
    copy(view_, larger.view().row_range(0, old_rows));
    swap(larger);
  }
  view_.rows = old_rows + count;
  return view_.row_range(old_rows, count);
}

void copy(ConstView from, View to) {
  // GCC 12 turns std::ranges::copy from const bytes into a loop over single bytes.
  const size_t bytes = from.cols * from.element_bytes;
  for (size_t row = 0; bytes > 0 && row < from.rows; ++row)
    std::memmove(to.address(row), from.address(row), bytes);
}

void set_zero(View elements) {
  for (size_t row = 0; row < elements.rows; ++row) std::ranges::fill(elements.row_bytes(row), 0);
}

bool equal(ConstView left, ConstView right) {
  if (left.rows != right.rows || left.cols != right.cols) return false;
  for (size_t row = 0; row < left.rows; ++row) {
    if (as_text(left.row_bytes(row)) != as_text(right.row_bytes(row))) return false;
  }
  return true;
}

bool is_zero(ConstView elements) {
  for (size_t row = 0; row < elements.rows; ++row) {
    if (std::ranges::any_of(elements.row_bytes(row), std::identity())) return false;
  }
  return true;
}

void store_words(ConstView elements, uint8_t* words) {
  const size_t row_bytes = elements.cols * words_in(elements.element_bytes) * sizeof(uint64_t);
  for (size_t row = 0; row < elements.rows && row_bytes > 0; ++row, words += row_bytes) {
    const uint8_t* from = elements.address(row);
    if (elements.element_bytes != 4) std::memcpy(words, from, row_bytes);
    for (size_t col = 0; elements.element_bytes == 4 && col < elements.cols; ++col)
      store_unaligned<uint64_t>(load_unaligned<uint32_t>(from + 4 * col), words + 8 * col);
  }
}

Matrix transposed(ConstView source) {
  Matrix result(source.cols, source.rows, source.element_bytes);
  with_size(source.element_bytes, [source, target = result.view()](auto bytes) {
    for (size_t i = 0; i < source.rows; ++i) {
      for (size_t j = 0; j < source.cols; ++j)
        std::memcpy(target.address(j, i), source.address(i, j), bytes);
    }
  });
  return result;
}

Matrix gather_columns(ConstView source, std::span<const uint32_t> columns) {
  Matrix result(source.rows, columns.size(), source.element_bytes, Matrix::Content::kUnset);
  with_size(source.element_bytes, [&](auto bytes) {
    for (size_t row = 0; row < source.rows; ++row) {
      const uint8_t* from = source.address(row);
      uint8_t* to = result.view().address(row);
      for (const uint32_t column : columns)
        std::memcpy(std::exchange(to, to + bytes), from + column * bytes, bytes);
    }
  });
  return result;
}

void scatter_columns(ConstView source, std::span<const uint32_t> columns, View target) {
  with_size(source.element_bytes, [&](auto bytes) {
    for (size_t row = 0; row < source.rows; ++row) {
      const uint8_t* from = source.address(row);
      uint8_t* to = target.address(row);
      for (const uint32_t column : columns)
        std::memcpy(to + column * bytes, std::exchange(from, from + bytes), bytes);
    }
  });
}

}  // namespace interpol
