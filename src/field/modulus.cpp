#include "field/modulus.h"

#include <gmp.h>

namespace interpol {
namespace {

static_assert(std::is_same_v<mp_limb_t, uint64_t>);

using Wide = std::array<uint64_t, 2 * Modulus::kMaxWords + 1>;

// left − right mod p, for right ≤ p.
template <class Word>
Word subtract_word(Word left, Word right, Word prime) {
  return left - right + (left < right ? prime : 0);
}

template <class Word>
void combine_words(const uint8_t* terms, uint8_t* results, size_t count, Word prime, bool adding) {
  for (size_t offset = 0; offset < count * sizeof(Word); offset += sizeof(Word)) {
    const auto term = load_unaligned<Word>(terms + offset);
    const auto old = load_unaligned<Word>(results + offset);
    store_unaligned(subtract_word<Word>(old, adding ? prime - term : term, prime),
                    results + offset);
  }
}

}  // namespace

Modulus::Modulus(ByteSpan prime)
    : element_bytes_(prime.size()),
      word_count_(divide_up(prime.size(), 8)),
      words_(load(prime.data())),
      shift_(std::countl_zero(words_[word_count_ - 1])),
      reciprocal_(static_cast<uint64_t>(~__uint128_t{0} / (words_[word_count_ - 1] << shift_))) {
  // Each Newton step doubles the number of right bits.
  for (int step = 0; step < 6; ++step) negated_inverse_ *= 2 + words_[0] * negated_inverse_;
}

Modulus::Words Modulus::load(const uint8_t* element) const {
  Words words{};
  std::memcpy(words.data(), element, element_bytes_);
  return words;
}

void Modulus::reduce(const uint64_t* wide, size_t count, uint8_t* out) const {
  Words rest{};
  if (word_count_ == 1) {
    while (count-- > 0) rest[0] = reduce_pair(rest[0], wide[count]);
  } else {
    Wide quotient;
    mpn_tdiv_qr(quotient.data(), rest.data(), 0, wide, static_cast<mp_size_t>(count), words_.data(),
                static_cast<mp_size_t>(word_count_));
  }
  std::memcpy(out, rest.data(), element_bytes_);
}

void Modulus::multiply(const uint8_t* left, const uint8_t* right, uint8_t* out) const {
  Wide product;
  mpn_mul_n(product.data(), load(left).data(), load(right).data(),
            static_cast<mp_size_t>(word_count_));
  reduce(product.data(), 2 * word_count_, out);
}

Modulus::Words Modulus::shifted(const uint8_t* element, size_t bits) const {
  Wide wide{};
  const size_t top = bits / 64 + word_count_;
  wide[top] = mpn_mul_1(&wide[bits / 64], load(element).data(), static_cast<mp_size_t>(word_count_),
                        uint64_t{1} << bits % 64);
  Words result{};
  reduce(wide.data(), top + 1, reinterpret_cast<uint8_t*>(result.data()));
  return result;
}

void Modulus::add(const uint8_t* terms, uint8_t* sums, size_t count) const {
  if (element_bytes_ == 4)
    return combine_words(terms, sums, count, static_cast<uint32_t>(words_[0]), true);
  if (element_bytes_ == 8) return combine_words(terms, sums, count, words_[0], true);
  const auto size = static_cast<mp_size_t>(word_count_);
  for (size_t offset = 0; offset < count * element_bytes_; offset += element_bytes_) {
    Words sum = load(sums + offset);
    if (mpn_add_n(sum.data(), sum.data(), load(terms + offset).data(), size) != 0 ||
        mpn_cmp(sum.data(), words_.data(), size) >= 0) {
      mpn_sub_n(sum.data(), sum.data(), words_.data(), size);
    }
    std::memcpy(sums + offset, sum.data(), element_bytes_);
  }
}

void Modulus::subtract(const uint8_t* terms, uint8_t* differences, size_t count) const {
  if (element_bytes_ == 4)
    return combine_words(terms, differences, count, static_cast<uint32_t>(words_[0]), false);
  if (element_bytes_ == 8) return combine_words(terms, differences, count, words_[0], false);
  const auto size = static_cast<mp_size_t>(word_count_);
  for (size_t offset = 0; offset < count * element_bytes_; offset += element_bytes_) {
    Words rest = load(differences + offset);
    if (mpn_sub_n(rest.data(), rest.data(), load(terms + offset).data(), size) != 0) {
      mpn_add_n(rest.data(), rest.data(), words_.data(), size);
    }
    std::memcpy(differences + offset, rest.data(), element_bytes_);
  }
}

}  // namespace interpol
