#include "field/binary_field.h"

#include <NTL/GF2XFactoring.h>

#include <algorithm>

#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "support/digest.h"

namespace interpol {
namespace {

constexpr long kMaxDegree = 128;

using Bits = __uint128_t;

// A sum of products that has not been reduced.
struct Wide {
  Bits low = 0;
  Bits high = 0;
};

// sums[i · sum_step] += left[i · left_step] · right[i], for i below `count`. A step of zero makes
// this a dot product or a scaled row.
struct Products {
  const uint8_t* left;
  size_t left_step;
  const uint8_t* right;
  size_t count;
  Wide* sums;
  size_t sum_step;
};

Bits multiply_portable(uint64_t left, uint64_t right) {
  Bits product = 0;
  for (; right != 0; right &= right - 1)
    product ^= static_cast<Bits>(left) << std::countr_zero(right);
  return product;
}

template <class Word, Bits (*Multiply)(uint64_t, uint64_t)>
[[gnu::always_inline]] inline void accumulate(const Products& work) {
  for (size_t i = 0; i < work.count; ++i) {
    const Bits left = load_unaligned<Word>(work.left + i * work.left_step * sizeof(Word));
    const Bits right = load_unaligned<Word>(work.right + i * sizeof(Word));
    Wide& sum = work.sums[i * work.sum_step];
    const Bits low = Multiply(static_cast<uint64_t>(left), static_cast<uint64_t>(right));
    sum.low ^= low;
    if constexpr (sizeof(Word) > 8) {
      const Bits high = Multiply(left >> 64, right >> 64);
      const Bits middle = low ^ high ^
                          Multiply(static_cast<uint64_t>(left ^ left >> 64),
                                   static_cast<uint64_t>(right ^ right >> 64));
      sum.low ^= middle << 64;
      sum.high ^= high ^ middle >> 64;
    }
  }
}

template <class Word>
void accumulate_portable(const Products& work) {
  accumulate<Word, multiply_portable>(work);
}

#ifdef __x86_64__
[[gnu::target("pclmul")]] inline Bits multiply_carryless(uint64_t left, uint64_t right) {
  return std::bit_cast<Bits>(_mm_clmulepi64_si128(_mm_cvtsi64_si128(static_cast<int64_t>(left)),
                                                  _mm_cvtsi64_si128(static_cast<int64_t>(right)),
                                                  0));
}

template <class Word>
[[gnu::target("pclmul")]] void accumulate_carryless(const Products& work) {
  accumulate<Word, multiply_carryless>(work);
}
#endif

struct Accumulator {
  const char* name;
  void (*run)(const Products&);
};

template <class Word>
Accumulator accumulator_for([[maybe_unused]] const Backend& backend) {
#ifdef __x86_64__
  if (backend.name != "portable" && __builtin_cpu_supports("pclmul"))
    return {"pclmul", accumulate_carryless<Word>};
#endif
  return {"portable", accumulate_portable<Word>};
}

NTL::GF2X to_polynomial(const Integer& bits) {
  NTL::GF2X polynomial;
  for (long bit = 0; bit < NTL::NumBits(bits); ++bit)
    NTL::SetCoeff(polynomial, bit, NTL::bit(bits, bit));
  return polynomial;
}

std::string name_of(const Integer& modulus) {
  Bytes bytes = low_bytes(modulus, NTL::NumBytes(modulus));
  std::ranges::reverse(bytes);
  const std::string hex = to_hex(bytes);
  return "gf2:0x" + hex.substr(hex.find_first_not_of('0'));
}

class BinaryField final : public Field {
 public:
  BinaryField(const Integer& modulus, const Accumulator& accumulator)
      : Field(describe_field(name_of(modulus), accumulator.name,
                             NTL::power2_ZZ(NTL::NumBits(modulus) - 1), false)),
        modulus_(to_polynomial(modulus)),
        accumulate_(accumulator.run),
        mask_(~Bits{0} >> (kMaxDegree - info().bits)),
        folds_(divide_up(info().bits, 8)) {
    const Bits tail = low_bytes<Bits>(modulus) & mask_;
    Bits power = tail;
    for (auto& fold : folds_) {
      for (size_t known = 1; known < fold.size(); known *= 2) {
        for (size_t i = 0; i < known; ++i) fold[known + i] = fold[i] ^ power;
        power = (power << 1 & mask_) ^ (power > mask_ >> 1 ? tail : 0);
      }
    }
  }

  void add_dots(ConstView rows, ConstView points, View out) const override {
    for (size_t row = 0; row < rows.rows; ++row) {
      for (size_t point = 0; point < points.rows; ++point) {
        Wide sum;
        accumulate_({rows.address(row), 1, points.address(point), rows.cols, &sum, 0});
        store(reduce(sum) ^ load(out.address(point, row)), out.address(point, row));
      }
    }
  }

  void add_product(ConstView weights, ConstView rows, View out) const override {
    for (size_t i = 0; i < weights.rows; ++i) {
      std::vector<Wide> sums(rows.cols);
      for (size_t row = 0; row < rows.rows; ++row)
        accumulate_({weights.address(i, row), 0, rows.address(row), rows.cols, sums.data(), 1});
      for (size_t col = 0; col < rows.cols; ++col)
        store(reduce(sums[col]) ^ load(out.address(i, col)), out.address(i, col));
    }
  }

  void scale(ConstView factor, ConstView in, View out) const override {
    for (size_t row = 0; row < in.rows; ++row) {
      for (size_t col = 0; col < in.cols; ++col) {
        Wide product;
        accumulate_({factor.data, 0, in.address(row, col), 1, &product, 0});
        store(reduce(product), out.address(row, col));
      }
    }
  }

  void add(ConstView term, View sum) const override {
    for (size_t row = 0; row < term.rows; ++row) {
      std::ranges::transform(term.row_bytes(row), sum.row_bytes(row), sum.address(row),
                             std::bit_xor());
    }
  }

  void subtract(ConstView term, View difference) const override { add(term, difference); }

  Matrix inverse(ConstView element) const override {
    Matrix result(element);
    NTL::BytesFromGF2X(result.view().data,
                       NTL::InvMod(to_polynomial(to_integer(element)), modulus_),
                       static_cast<long>(element_bytes()));
    return result;
  }

 private:
  Bits load(const uint8_t* element) const {
    Bits bits = 0;
    std::memcpy(&bits, element, element_bytes());
    return bits;
  }

  void store(Bits bits, uint8_t* element) const { std::memcpy(element, &bits, element_bytes()); }

  Bits reduce(const Wide& wide) const {
    const size_t degree = info().bits;
    Bits excess = wide.high << (kMaxDegree - degree) | wide.low >> 1 >> (degree - 1);
    Bits rest = wide.low & mask_;
    for (const auto& fold : folds_) {
      rest ^= fold[static_cast<uint8_t>(excess)];
      excess >>= 8;
    }
    return rest;
  }

  NTL::GF2X modulus_;
  void (*accumulate_)(const Products&);
  Bits mask_;
  // folds_[i][b] is b · x^(m + 8i), reduced.
  std::vector<std::array<Bits, 256>> folds_;
};

}  // namespace

FieldPtr make_binary_field(const Integer& modulus, const Backend& backend) {
  const long degree = NTL::NumBits(modulus) - 1;
  if (NTL::sign(modulus) < 0 || degree < 1 || degree > kMaxDegree) {
    refuse(
        "the modulus of GF(2^m) must have degree 1 to {}, with its top bit written, as in "
        "gf2:0x11d",
        kMaxDegree);
  }
  if (NTL::IterIrredTest(to_polynomial(modulus)) == 0)
    refuse("the modulus of {} is reducible, so it gives no field", name_of(modulus));
  if (degree <= 32)
    return std::make_shared<BinaryField>(modulus, accumulator_for<uint32_t>(backend));
  if (degree <= 64)
    return std::make_shared<BinaryField>(modulus, accumulator_for<uint64_t>(backend));
  return std::make_shared<BinaryField>(modulus, accumulator_for<Bits>(backend));
}

}  // namespace interpol
