// Δz for sparse rows, with primes of up to 64 bits.
#if defined(INTERPOL_SPARSE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef INTERPOL_SPARSE_INL
#undef INTERPOL_SPARSE_INL
#else
#define INTERPOL_SPARSE_INL
#endif

#include <algorithm>

#include "field/kernels/limbs-inl.h"

HWY_BEFORE_NAMESPACE();
namespace interpol::HWY_NAMESPACE {

/// So far ahead, what an entry will meet is fetched. The processor cannot look past the end of a
/// row by itself, since it does not know where that is.
constexpr size_t kEntriesAhead = 24;

template <class Word>
void add_sparse_point(const Modulus modulus, const Rows rows, const uint8_t* point, uint8_t* out) {
  using Product = std::conditional_t<sizeof(Word) == 4, uint64_t, __uint128_t>;
  const uint64_t stop = rows.starts[rows.count];
  for (size_t row = 0; row < rows.count; ++row, out += sizeof(Word)) {
    const uint64_t end = rows.starts[row + 1];
    const uint32_t* ahead = rows.columns + (end + kEntriesAhead <= stop ? kEntriesAhead : 0);
    Product sum = load_unaligned<Word>(out);
    uint64_t carries = 0;
    for (size_t entry = rows.starts[row]; entry < end; ++entry) {
      __builtin_prefetch(point + ahead[entry] * sizeof(Word));
      const Product product =
          Product{load_unaligned<Word>(rows.values.data + entry * sizeof(Word))} *
          load_unaligned<Word>(point + rows.columns[entry] * sizeof(Word));
      carries += __builtin_add_overflow(sum, product, &sum) ? 1 : 0;
    }
    // A carry takes at least 2^64 / p² products, and a row has at most 2^26. So `carries` is below
    // p.
    if constexpr (sizeof(Word) == 8)
      carries = modulus.reduce_pair(carries, static_cast<uint64_t>(sum >> 64));
    store_unaligned(static_cast<Word>(modulus.reduce_pair(carries, static_cast<uint64_t>(sum))),
                    out);
  }
}

/// For an odd prime below 2^31. The points are laid side by side, so that an entry meets all of
/// them in one cache line.
class SparseBatch {
 public:
  static constexpr size_t kPoints = 16;

  static void run(const Modulus& modulus, const Rows rows, const ConstView points, const View out) {
    thread_local Matrix beside;
    if (beside.rows() < rows.cols) beside = Matrix(rows.cols, kPoints, sizeof(uint32_t));
    uint8_t* const lines = beside.view().data;
    for (size_t first = 0; first < rows.cols; first += kStripRows) {
      for (size_t point = 0; point < points.rows; ++point) {
        for (size_t col = first; col < std::min(first + kStripRows, rows.cols); ++col)
          std::memcpy(lines + (col * kPoints + point) * 4, points.address(point) + col * 4, 4);
      }
    }
    const SparseBatch batch(modulus);
    HWY_ALIGN uint64_t results[kStripRows][kPoints];
    for (size_t first = 0; first < rows.count; first += kStripRows) {
      const size_t count = std::min(kStripRows, rows.count - first);
      for (size_t row = 0; row < count; ++row)
        batch.multiply_row(rows, first + row, lines, results[row]);
      const auto prime = static_cast<uint32_t>(batch.prime_);
      for (size_t point = 0; point < points.rows; ++point) {
        uint8_t* target = out.address(point, first);
        for (size_t row = 0; row < count; ++row) {
          const uint32_t sum = load_unaligned<uint32_t>(target + row * 4) +
                               static_cast<uint32_t>(results[row][point]);
          store_unaligned(std::min(sum, sum - prime), target + row * 4);
        }
      }
    }
  }

 private:
  using Cut = Limbs<4, 1, 32>;
  static constexpr size_t kVectors = kPoints / kLanes;
  static constexpr size_t kStripRows = 64;

  explicit SparseBatch(const Modulus& modulus)
      : prime_(modulus.words()[0]),
        negated_inverse_(modulus.negated_inverse()),
        two_to_32_(modulus.reduce_pair(0, uint64_t{1} << 32)),
        two_to_64_(modulus.reduce_pair(1, 0)) {}

  static HWY_INLINE Vector times(Vector value, uint64_t factor) {
    return multiply_low(value, hn::Set(Lanes(), factor));
  }

  // Montgomery's division by 2^32.
  HWY_INLINE Vector divided(Vector value) const {
    return hn::ShiftRight<32>(hn::Add(value, times(times(value, negated_inverse_), prime_)));
  }

  HWY_INLINE void multiply_row(const Rows& rows, size_t row, const uint8_t* lines,
                               uint64_t* results) const {
    // Each product whole, which wraps around, and its upper half.
    Vector wholes[kVectors];
    Vector uppers[kVectors];
    INTERPOL_UNROLL
    for (size_t i = 0; i < kVectors; ++i) wholes[i] = uppers[i] = hn::Zero(Lanes());
    const size_t last = rows.starts[rows.count] - 1;
    for (size_t entry = rows.starts[row], end = rows.starts[row + 1]; entry < end; ++entry) {
      __builtin_prefetch(lines +
                         size_t{rows.columns[std::min(entry + kEntriesAhead, last)]} * kPoints * 4);
      const Vector value = hn::Set(Lanes(), load_unaligned<uint32_t>(rows.values.data + entry * 4));
      INTERPOL_UNROLL
      for (size_t i = 0; i < kVectors; ++i) {
        Vector factors;
        Cut::load(lines + (size_t{rows.columns[entry]} * kPoints + i * kLanes) * 4, &factors);
        const Vector product = multiply_low(value, factors);
        wholes[i] = hn::Add(wholes[i], product);
        uppers[i] = hn::Add(uppers[i], hn::ShiftRight<32>(product));
      }
    }
    INTERPOL_UNROLL
    for (size_t i = 0; i < kVectors; ++i) {
      const Vector lowers = hn::Sub(wholes[i], hn::ShiftLeft<32>(uppers[i]));
      const Vector top = hn::Add(uppers[i], hn::ShiftRight<32>(lowers));
      // Since (2^32 mod p) + p is at most two thirds of 2^32, neither division overflows.
      const Vector folded =
          hn::Add(hn::Add(times(hn::ShiftRight<32>(top), two_to_64_), times(top, two_to_32_)),
                  hn::And(lowers, hn::Set(Lanes(), UINT32_MAX)));
      const Vector below_twice = divided(times(divided(folded), two_to_64_));
      const Vector less = hn::Sub(below_twice, hn::Set(Lanes(), prime_));
      hn::Store(
          hn::IfThenElse(hn::Eq(hn::ShiftRight<63>(less), hn::Zero(Lanes())), less, below_twice),
          Lanes(), results + i * kLanes);
    }
  }

  uint64_t prime_;
  uint64_t negated_inverse_;
  uint64_t two_to_32_;
  uint64_t two_to_64_;
};

inline void add_sparse_dots(const Modulus& modulus, const Rows& rows, ConstView points, View out) {
  constexpr size_t kLeastBatch = 5;
  const uint64_t prime = modulus.words()[0];
  size_t point = 0;
  if (prime > 2 && prime < uint64_t{1} << 31 && 4 * rows.products() >= rows.cols) {
    for (; point + kLeastBatch <= points.rows; point += SparseBatch::kPoints) {
      const size_t count = std::min(SparseBatch::kPoints, points.rows - point);
      SparseBatch::run(modulus, rows, points.row_range(point, count), out.row_range(point, count));
    }
  }
  for (; point < points.rows; ++point)
    (points.element_bytes == 4
         ? add_sparse_point<uint32_t>
         : add_sparse_point<uint64_t>)(modulus, rows, points.address(point), out.address(point));
}

}  // namespace interpol::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
