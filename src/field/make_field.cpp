#include "field/make_field.h"

#include <algorithm>

#include "field/binary_field.h"
#include "field/prime_fields.h"
#include "support/text.h"

namespace interpol {
namespace {

constexpr long kMaxPrimeBits = 1024;
constexpr long kMaxTermBits = 4 * kMaxPrimeBits;
constexpr size_t kMaxFormulaLength = 2000;
constexpr long kMillerRabinTrials = 64;

struct NamedPrime {
  std::string_view name;
  std::string_view formula;
};

constexpr std::array<NamedPrime, 7> kNamedPrimes{{
    {"goldilocks", "2^64-2^32+1"},
    {"babybear", "2^31-2^27+1"},
    {"koalabear", "2^31-2^24+1"},
    {"mersenne31", "2^31-1"},
    {"mersenne61", "2^61-1"},
    {"bn254", "0x30644e72e131a029b85045b68181585d2833e84879b9709143e1f593f0000001"},
    {"bls12-381", "0x73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001"},
}};

[[noreturn]] void refuse_size() { refuse("the prime has more than {} bits", kMaxPrimeBits); }

Integer evaluate_power(std::string_view text) {
  const size_t mark = text.find('^');
  Integer base = parse_integer(trim(text.substr(0, mark)));
  if (mark == std::string_view::npos) return base;
  const Integer exponent = parse_integer(trim(text.substr(mark + 1)));
  if (NTL::compare(exponent * std::max(1L, NTL::NumBits(base)), kMaxTermBits) > 0) refuse_size();
  return NTL::power(base, NTL::conv<long>(exponent));
}

// Sums and differences of products of powers, such as 15*2^27+1.
Integer evaluate_formula(std::string_view text) {
  const size_t sign = text.find_last_of("+-");
  if (sign != std::string_view::npos) {
    const Integer left = sign == 0 ? Integer() : evaluate_formula(text.substr(0, sign));
    const Integer right = evaluate_formula(text.substr(sign + 1));
    return text[sign] == '+' ? left + right : left - right;
  }
  Integer product(1);
  for (const std::string_view factor : split(text, '*')) product *= evaluate_power(factor);
  return product;
}

FieldPtr make_prime_field(std::string name, const Integer& prime, const Backend& backend) {
  return NTL::NumBits(prime) <= 256 ? make_vector_field(std::move(name), prime, backend)
                                    : make_large_field(std::move(name), prime);
}

}  // namespace

FieldPtr make_field(std::string_view text, const Backend& backend) {
  if (text.size() > kMaxFormulaLength) refuse_size();
  std::string formula = lower_case(trim(text));
  if (formula.starts_with("gf2:"))
    return make_binary_field(parse_integer(trim(formula.substr(4))), backend);
  std::vector<std::string> names;
  for (const NamedPrime& named : kNamedPrimes) {
    if (formula == named.name)
      return make_prime_field(formula, evaluate_formula(named.formula), backend);
    names.emplace_back(named.name);
  }
  if (!looks_numeric(formula)) {
    refuse("unknown field {}; {}, a prime such as 65537 or 2^130-5, or gf2:MODULUS", quote(text),
           suggest(formula, names));
  }
  for (size_t stars = 0; (stars = formula.find("**")) != std::string::npos;)
    formula.erase(stars, 1).at(stars) = '^';
  const Integer prime = evaluate_formula(formula);
  if (NTL::NumBits(prime) > kMaxPrimeBits) refuse_size();
  if (NTL::compare(prime, 2) < 0 || NTL::ProbPrime(prime, kMillerRabinTrials) == 0) {
    refuse("{} is not a prime, so it is not the size of a field", quote(text));
  }
  const auto* named = std::ranges::find_if(kNamedPrimes, [&](const NamedPrime& candidate) {
    return NTL::compare(evaluate_formula(candidate.formula), prime) == 0;
  });
  return make_prime_field(
      named == kNamedPrimes.end() ? to_decimal(prime) : std::string(named->name), prime, backend);
}

}  // namespace interpol
