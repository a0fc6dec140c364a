// How elements are cut into limbs small enough that their products can be summed in 64-bit lanes
// with no reduction. Highway compiles this file once for each instruction set.
#if defined(INTERPOL_LIMBS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef INTERPOL_LIMBS_INL
#undef INTERPOL_LIMBS_INL
#else
#define INTERPOL_LIMBS_INL
#endif

#include <hwy/highway.h>

#include "field/kernels/kernels.h"

// Arrays of vectors stay in registers only if every loop over them is unrolled.
#define INTERPOL_UNROLL _Pragma("GCC unroll 32")

HWY_BEFORE_NAMESPACE();
namespace interpol::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using Lanes = hn::ScalableTag<uint64_t>;
using Vector = hn::Vec<Lanes>;
constexpr size_t kLanes = hn::MaxLanes(Lanes());
constexpr bool kHas32Registers = HWY_TARGET != HWY_AVX2 && kLanes > 1;

/// The product of the low 32 bits of each lane.
HWY_INLINE Vector multiply_low(Vector left, Vector right) {
#if HWY_TARGET == HWY_SCALAR
  const hn::Rebind<uint32_t, Lanes> half;
  return hn::MulEven(hn::TruncateTo(half, left), hn::TruncateTo(half, right));
#else
  const hn::Repartition<uint32_t, Lanes> halves;
  return hn::MulEven(hn::BitCast(halves, left), hn::BitCast(halves, right));
#endif
}

/// Elements of `Bytes` bytes as `Count` limbs of `Bits` bits, one element in each lane.
template <size_t Bytes, size_t Count, size_t Bits>
struct Limbs {
  static constexpr size_t kBytes = Bytes;
  static constexpr size_t kWords = divide_up(Bytes, 8);
  static constexpr size_t kCount = Count;
  static constexpr size_t kBits = Bits;
  static constexpr uint64_t kMask = (uint64_t{1} << Bits) - 1;

  /// Bits above the 32nd may be left in a limb of 32 bits, since `multiply_low` ignores them.
  static HWY_INLINE void load(const uint8_t* elements, Vector* limbs) {
    const Lanes lanes;
    const auto* source = reinterpret_cast<const uint64_t*>(elements);
    Vector words[kWords];
    if constexpr (Bytes == 4) {
      const hn::Rebind<uint32_t, Lanes> narrow;
      words[0] =
          hn::PromoteTo(lanes, hn::LoadU(narrow, reinterpret_cast<const uint32_t*>(elements)));
    } else if constexpr (kWords == 1) {
      words[0] = hn::LoadU(lanes, source);
#if HWY_TARGET == HWY_AVX3 || HWY_TARGET == HWY_AVX2
      // Otherwise GCC repeats the load for each product, which halves the speed on unaligned rows.
      asm("" : "+v"(words[0].raw));
#endif
    } else if constexpr (kWords == 2) {
      hn::LoadInterleaved2(lanes, source, words[0], words[1]);
    } else if constexpr (kWords == 3) {
      hn::LoadInterleaved3(lanes, source, words[0], words[1], words[2]);
    } else {
      hn::LoadInterleaved4(lanes, source, words[0], words[1], words[2], words[3]);
    }
    INTERPOL_UNROLL
    for (size_t i = 0; i < Count; ++i) {
      const size_t word = i * Bits / 64;
      const int shift = static_cast<int>(i * Bits % 64);
      Vector limb = hn::ShiftRightSame(words[word], shift);
      if (shift + Bits > 64 && word + 1 < kWords) {
        limb = hn::Or(limb, hn::ShiftLeftSame(words[word + 1], 64 - shift));
      }
      limbs[i] = Bits == 32 || i + 1 == Count ? limb : hn::And(limb, hn::Set(lanes, kMask));
    }
  }

  /// As `load`, but reads only `count` elements if that is less than a vector. The rest are zero.
  static HWY_INLINE void load_some(const uint8_t* elements, size_t count, Vector* limbs) {
    if (HWY_LIKELY(count >= kLanes)) return load(elements, limbs);
    HWY_ALIGN uint8_t padded[kLanes * Bytes] = {};
    std::memcpy(padded, elements, count * Bytes);
    load(padded, limbs);
  }

  /// Writes the first `count` elements, at most a vector. Each limb must be within `kMask`.
  static HWY_INLINE void store_some(const Vector* limbs, size_t count, uint8_t* elements) {
    const Lanes lanes;
    Vector words[kWords];
    INTERPOL_UNROLL
    for (Vector& word : words) word = hn::Zero(lanes);
    INTERPOL_UNROLL
    for (size_t i = 0; i < Count; ++i) {
      const size_t word = i * Bits / 64;
      const int shift = static_cast<int>(i * Bits % 64);
      words[word] = hn::Or(words[word], hn::ShiftLeftSame(limbs[i], shift));
      if (shift + Bits > 64 && word + 1 < kWords) {
        words[word + 1] = hn::ShiftRightSame(limbs[i], 64 - shift);
      }
    }
    HWY_ALIGN uint8_t padded[kLanes * Bytes];
    auto* target = reinterpret_cast<uint64_t*>(count >= kLanes ? elements : padded);
    if constexpr (Bytes == 4) {
      const hn::Rebind<uint32_t, Lanes> narrow;
      hn::StoreU(hn::TruncateTo(narrow, words[0]), narrow, reinterpret_cast<uint32_t*>(target));
    } else if constexpr (kWords == 1) {
      hn::StoreU(words[0], lanes, target);
    } else if constexpr (kWords == 2) {
      hn::StoreInterleaved2(words[0], words[1], lanes, target);
    } else if constexpr (kWords == 3) {
      hn::StoreInterleaved3(words[0], words[1], words[2], lanes, target);
    } else {
      hn::StoreInterleaved4(words[0], words[1], words[2], words[3], lanes, target);
    }
    if (count < kLanes) std::memcpy(elements, padded, count * Bytes);
  }

  /// The limbs of one element.
  static HWY_INLINE void split(const void* element, uint64_t* limbs) {
    uint64_t words[kWords + 1] = {};
    std::memcpy(words, element, Bytes);
    INTERPOL_UNROLL
    for (size_t i = 0; i < Count; ++i) {
      const size_t word = i * Bits / 64;
      const __uint128_t pair = (static_cast<__uint128_t>(words[word + 1]) << 64) | words[word];
      limbs[i] = static_cast<uint64_t>(pair >> (i * Bits % 64)) & kMask;
    }
  }
};

/// Moves what each sum has beyond one limb into the next.
template <class Cut, size_t Sums>
HWY_INLINE void carry_limbs(Vector* sums) {
  INTERPOL_UNROLL
  for (size_t i = Sums - 1; i > 0; --i) {
    sums[i] = hn::Add(sums[i], hn::ShiftRight<Cut::kBits>(sums[i - 1]));
    sums[i - 1] = hn::And(sums[i - 1], hn::Set(Lanes(), Cut::kMask));
  }
}

/// Both factors are cut alike, so products of one weight share a sum, and a sum that is nearly full
/// carries into the next.
template <size_t Bytes, size_t Count, size_t Bits>
struct EvenSplit {
  using Row = Limbs<Bytes, Count, Bits>;
  using Factor = Row;
  static constexpr size_t kSums = 2 * Count;
  /// How many products of elements a lane takes between carries.
  static constexpr size_t kSteps =
      (UINT64_MAX - Row::kMask - (Count > 1 ? UINT64_MAX >> Bits : 0)) /
      (Count * Row::kMask * Row::kMask);
  /// How many products of elements all lanes together take before a reduction.
  static constexpr size_t kMaxTerms = size_t{1} << 20;

  static constexpr size_t weight_bits(size_t sum) { return sum * Bits; }
  static HWY_INLINE void carry(Vector* sums) { carry_limbs<Row, kSums>(sums); }

  // One sum at a time, so that each is touched once where they do not all fit in registers.
  static HWY_INLINE void multiply_add(const Vector* row, const Vector* factor, Vector* sums) {
    INTERPOL_UNROLL
    for (size_t sum = 0; sum + 1 < kSums; ++sum) {
      INTERPOL_UNROLL
      for (size_t i = 0; i < Count; ++i) {
        if (i <= sum && sum - i < Count)
          sums[sum] = hn::Add(sums[sum], multiply_low(row[i], factor[sum - i]));
      }
    }
  }
};

/// For a full word: 2 × 32 bits by 3 × 22 bits. That is six products where an even split needs
/// nine, and each of 54 bits, so that 1,024 fit with no carry at all.
struct UnevenSplit {
  using Row = Limbs<8, 2, 32>;
  using Factor = Limbs<8, 3, 22>;
  static constexpr size_t kSums = 6;
  static constexpr size_t kMaxTerms = 1024;
  static constexpr size_t kSteps = kMaxTerms;

  static constexpr size_t weight_bits(size_t sum) {
    return sum / 3 * Row::kBits + sum % 3 * Factor::kBits;
  }
  static HWY_INLINE void carry(Vector* /*sums*/) {}

  static HWY_INLINE void multiply_add(const Vector* row, const Vector* factor, Vector* sums) {
    INTERPOL_UNROLL
    for (size_t sum = 0; sum < kSums; ++sum)
      sums[sum] = hn::Add(sums[sum], multiply_low(row[sum / 3], factor[sum % 3]));
  }
};

#if HWY_TARGET == HWY_AVX3
/// Limbs of 52 bits, for CPUs with AVX-512 IFMA: one instruction adds the low or the high half of a
/// product. Highway 1.0 has no such operation, so it is written in assembly.
template <size_t Bytes>
struct FusedSplit {
  using Row = Limbs<Bytes, divide_up(8 * Bytes, 52), 52>;
  using Factor = Row;
  static constexpr size_t kSums = 2 * Row::kCount;
  static constexpr size_t kSteps = 256;
  static constexpr size_t kMaxTerms = size_t{1} << 16;

  static constexpr size_t weight_bits(size_t sum) { return sum * Row::kBits; }
  static HWY_INLINE void carry(Vector* sums) { carry_limbs<Row, kSums>(sums); }

  static HWY_INLINE void multiply_add(const Vector* row, const Vector* factor, Vector* sums) {
    INTERPOL_UNROLL
    for (size_t i = 0; i < Row::kCount; ++i) {
      INTERPOL_UNROLL
      for (size_t j = 0; j < Row::kCount; ++j) {
        asm("vpmadd52luq %2, %1, %0" : "+v"(sums[i + j].raw) : "v"(row[i].raw), "v"(factor[j].raw));
        asm("vpmadd52huq %2, %1, %0"
            : "+v"(sums[i + j + 1].raw)
            : "v"(row[i].raw), "v"(factor[j].raw));
      }
    }
  }
};
#endif

/// element += Σ sums[i · stride] · 2^weight_bits(i), mod p. This is the delayed reduction.
template <class Split>
HWY_INLINE void reduce_into(const Modulus& modulus, const uint64_t* sums, size_t stride,
                            uint8_t* element) {
  constexpr size_t kBytes = Split::Row::kBytes;
  constexpr size_t kWide = 2 * Split::Row::kWords + 1;
  uint64_t wide[kWide] = {};
  std::memcpy(wide, element, kBytes);
  __uint128_t window = 0;
  INTERPOL_UNROLL
  for (size_t word = 0; word < kWide; ++word) {
    window += wide[word];
    INTERPOL_UNROLL
    for (size_t i = 0; i < Split::kSums; ++i) {
      if (Split::weight_bits(i) / 64 != word) continue;
      window += static_cast<__uint128_t>(sums[i * stride]) << (Split::weight_bits(i) % 64);
    }
    wide[word] = static_cast<uint64_t>(window);
    window >>= 64;
  }
  if constexpr (kBytes > 8) {
    modulus.reduce(wide, kWide, element);
  } else {
    const uint64_t high = kBytes == 4 ? wide[1] : modulus.reduce_pair(wide[2], wide[1]);
    const uint64_t rest = modulus.reduce_pair(high, wide[0]);
    std::memcpy(element, &rest, kBytes);
  }
}

}  // namespace interpol::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
