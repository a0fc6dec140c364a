#include "field/field.h"

#include <algorithm>

namespace interpol {
namespace {

// The top word nearly always decides, so it is kept apart from the loop over the others.
template <class Word>
class Range {
 public:
  explicit Range(const Bytes& largest)
      : largest_(largest.data()),
        top_offset_(largest.size() - sizeof(Word)),
        top_(load_unaligned<Word>(largest_ + top_offset_)),
        top_mask_(std::numeric_limits<Word>::max() >> std::countl_zero(top_)) {}

  size_t element_bytes() const { return top_offset_ + sizeof(Word); }

  bool holds(const uint8_t* element) const {
    const auto top = load_unaligned<Word>(element + top_offset_);
    if (top != top_) return top < top_;
    for (size_t i = top_offset_; i-- > 0;) {
      if (element[i] != largest_[i]) return element[i] < largest_[i];
    }
    return true;
  }

  /// Of some elements, with no branch. It may be false although each of them is held.
  bool surely_holds(ByteSpan elements) const {
    // Two at a time, so that the comparisons do not wait for each other.
    std::array<Word, 2> most{};
    const size_t step = element_bytes();
    size_t at = top_offset_;
    for (; at + step < elements.size(); at += 2 * step) {
      most[0] = std::max(most[0], load_unaligned<Word>(&elements[at]));
      most[1] = std::max(most[1], load_unaligned<Word>(&elements[at + step]));
    }
    if (at < elements.size()) most[0] = std::max(most[0], load_unaligned<Word>(&elements[at]));
    return std::max(most[0], most[1]) < top_ + (top_offset_ == 0 ? 1 : 0);
  }

  /// Of some elements. True if that surely leaves each of them held.
  bool clear_spare_bits(std::span<uint8_t> elements) const {
    Word most = 0;
    for (size_t at = top_offset_; at < elements.size(); at += element_bytes()) {
      const Word top = load_unaligned<Word>(&elements[at]) & top_mask_;
      store_unaligned(top, &elements[at]);
      most = std::max(most, top);
    }
    return most < top_;
  }

 private:
  const uint8_t* largest_;
  size_t top_offset_;
  Word top_;
  Word top_mask_;
};

template <class Word>
bool all_within(const Range<Word> range, ConstView elements) {
  for (size_t row = 0; row < elements.rows; ++row) {
    if (range.surely_holds(elements.row_bytes(row))) continue;
    for (size_t col = 0; col < elements.cols; ++col) {
      if (!range.holds(elements.address(row, col))) return false;
    }
  }
  return true;
}

template <class Word>
void sample_within(const Range<Word> range, RandomSource& random, View out) {
  for (size_t row = 0; row < out.rows; ++row) {
    random.fill(out.row_bytes(row));
    if (range.clear_spare_bits(out.row_bytes(row))) continue;
    for (size_t col = 0; col < out.cols; ++col) {
      const std::span element(out.address(row, col), range.element_bytes());
      for (; !range.holds(element.data()); range.clear_spare_bits(element)) random.fill(element);
    }
  }
}

}  // namespace

Matrix Field::element(uint64_t value) const {
  Matrix result = zeros(1, 1);
  std::memcpy(result.view().data, &value, std::min(sizeof value, element_bytes()));
  return result;
}

Matrix Field::dots(ConstView rows, ConstView points) const {
  Matrix result = zeros(points.rows, rows.rows);
  add_dots(rows, points, result);
  return result;
}

Matrix Field::product(ConstView weights, ConstView rows) const {
  Matrix result = zeros(weights.rows, rows.cols);
  add_product(weights, rows, result);
  return result;
}

Matrix Field::scaled(ConstView factor, ConstView in) const {
  Matrix result = zeros(in.rows, in.cols);
  scale(factor, in, result);
  return result;
}

void Field::multiply_each(ConstView factors, View products) const {
  for (size_t col = 0; col < products.cols; ++col)
    scale(factors.col(col), products.col(col), products.col(col));
}

Matrix Field::negated(ConstView in) const {
  Matrix result = zeros(in.rows, in.cols);
  subtract(in, result);
  return result;
}

// Doubling the known prefix leaves no chain of dependent products, so the work vectorises.
void Field::powers(ConstView x, View out) const {
  if (out.cols == 0) return;
  Matrix step = element(1);
  copy(step, out.col(0));
  for (size_t known = 1; known < out.cols; known *= 2) {
    scale(x, out.col(known - 1), step);
    const size_t count = std::min(known, out.cols - known);
    scale(step, out.col_range(0, count), out.col_range(known, count));
  }
}

bool Field::has_at_least(uint64_t count) const {
  if (info_.bits > 64 || count == 0) return true;
  uint64_t largest = 0;
  std::memcpy(&largest, info_.largest.data(), element_bytes());
  return count - 1 <= largest;
}

bool Field::is_canonical(ConstView elements) const {
  return element_bytes() == 4 ? all_within(Range<uint32_t>(info_.largest), elements)
                              : all_within(Range<uint64_t>(info_.largest), elements);
}

void Field::sample(RandomSource& random, View out) const {
  if (element_bytes() == 4) {
    sample_within(Range<uint32_t>(info_.largest), random, out);
  } else {
    sample_within(Range<uint64_t>(info_.largest), random, out);
  }
}

Matrix Field::sample_nonzero(RandomSource& random) const {
  Matrix result = zeros(1, 1);
  while (is_zero(result)) sample(random, result);
  return result;
}

}  // namespace interpol
