#include <NTL/mat_ZZ_p.h>
#include <doctest/doctest.h>

#include "field/integers.h"
#include "field/make_field.h"
#include "helpers/seeds.h"

using namespace interpol;

namespace {

// The smallest and largest prime of every kernel's range, and the named ones.
const std::vector<std::string> kPrimes = {
    "2",         "3",         "65537",     "babybear",  "koalabear", "mersenne31", "2^30-35",
    "2^31+11",   "2^32-5",    "2^32+15",   "2^60-93",   "2^60+33",   "mersenne61", "goldilocks",
    "2^64-59",   "2^64+13",   "2^128-159", "2^128+51",  "2^192-237", "2^192+133",  "bn254",
    "bls12-381", "2^256-189", "2^256+297", "2^1024-105"};

NTL::ZZ_p to_ntl(ConstView element) { return NTL::conv<NTL::ZZ_p>(to_integer(element)); }

NTL::mat_ZZ_p to_ntl_matrix(ConstView source) {
  NTL::mat_ZZ_p result(NTL::INIT_SIZE, static_cast<long>(source.rows),
                       static_cast<long>(source.cols));
  for (long i = 0; i < result.NumRows(); ++i) {
    for (long j = 0; j < result.NumCols(); ++j) result[i][j] = to_ntl(source.at(i, j));
  }
  return result;
}

struct Operands {
  const Field& field;
  bool all_largest;
  SeededRandom random{"arithmetic test", {}};

  Matrix make(size_t rows, size_t cols) {
    Matrix result = field.zeros(rows, cols);
    const View flat = result.view().flat();
    field.sample(random, flat);
    for (size_t i = 0; all_largest && i < flat.cols; ++i)
      std::ranges::copy(field.info().largest, flat.address(0, i));
    return result;
  }

  void expect(ConstView actual, const NTL::mat_ZZ_p& expected) const {
    CHECK(field.is_canonical(actual));
    CHECK((to_ntl_matrix(actual) == expected) != 0);
  }
};

template <class Test>
void for_every_field(const Test& test) {
  for (const Backend& backend : available_backends()) {
    for (const std::string& prime : kPrimes) {
      const FieldPtr field = make_field(prime, backend);
      if (field->info().kernel == "ntl" && backend.name != "portable") continue;
      const NTL::ZZ_pPush modulus(order_of(*field));
      for (const bool all_largest : test::some_of({false, true})) {
        INFO(backend.name, " ", prime, " all elements p - 1: ", all_largest);
        Operands operands{*field, all_largest};
        test(*field, operands);
      }
    }
  }
}

using Sizes = std::vector<std::array<size_t, 3>>;

}  // namespace

TEST_CASE("dot products match NTL, on rows long enough to overflow a lazy sum") {
  for_every_field([](const Field& field, Operands& operands) {
    for (const auto [rows, cols, points] : Sizes{{1, 1, 1},
                                                 {9, 7, 3},
                                                 {3, 16, 2},
                                                 {3, 17, 2},
                                                 {3, 48, 2},
                                                 {3, 49, 2},
                                                 {5, 67, 50},
                                                 {67, 1030, 66},
                                                 {0, 5, 1},
                                                 {2, 0, 1},
                                                 {4, 9001, 2},
                                                 {1, 50'003, 1}}) {
      const std::string label = fmt::format("{} x {} by {}", rows, cols, points);
      INFO(label);
      const Matrix delta = operands.make(rows, cols);
      const Matrix z = operands.make(points, cols);
      Matrix out = operands.make(points, rows);
      const auto expected =
          to_ntl_matrix(out) + to_ntl_matrix(z) * NTL::transpose(to_ntl_matrix(delta));
      field.add_dots(delta, z, out);
      operands.expect(out, expected);
    }
  });
}

TEST_CASE("dot products match NTL for every few rows that end within a vector") {
  for_every_field([](const Field& field, Operands& operands) {
    // Shorter rows of one word are left to scalar code.
    const size_t least = field.element_bytes() <= 8 ? 49 : 1;
    for (size_t shape = 0; shape < size_t{17} * 3 * 2; ++shape) {
      const Matrix delta = operands.make(1 + shape / 6, least + shape % 3 * 5);
      const Matrix z = operands.make(1 + shape % 2, delta.cols());
      operands.expect(field.dots(delta, z),
                      to_ntl_matrix(z) * NTL::transpose(to_ntl_matrix(delta)));
    }
  });
}

TEST_CASE("row combinations match NTL, on columns long enough to overflow a lazy sum") {
  for_every_field([](const Field& field, Operands& operands) {
    for (const auto [weights, rows, cols] : Sizes{{1, 1, 1},
                                                  {2, 4, 5},
                                                  {3, 9, 13},
                                                  {2, 12, 5},
                                                  {7, 33, 8},
                                                  {2, 0, 3},
                                                  {4, 2, 2100},
                                                  {2, 13, 2100},
                                                  {3, 4200, 9}}) {
      const std::string label = fmt::format("{} by {} x {}", weights, rows, cols);
      INFO(label);
      const Matrix lambda = operands.make(weights, rows);
      const Matrix delta = operands.make(rows, cols);
      Matrix out = operands.make(weights, cols);
      const auto expected = to_ntl_matrix(out) + to_ntl_matrix(lambda) * to_ntl_matrix(delta);
      field.add_product(lambda, delta, out);
      operands.expect(out, expected);
    }
  });
}

TEST_CASE("views with gaps between their rows give the same results") {
  for_every_field([](const Field& field, Operands& operands) {
    const Matrix whole = operands.make(12, 40);
    const ConstView part = whole.view().every_row(1, 2).col_range(3, 21);
    const ConstView z = whole.view().row_range(2, 3).col_range(1, 21);
    operands.expect(field.dots(part, z), to_ntl_matrix(z) * NTL::transpose(to_ntl_matrix(part)));
    operands.expect(field.product(z.col_range(0, 6), part),
                    to_ntl_matrix(z.col_range(0, 6)) * to_ntl_matrix(part));
  });
}

TEST_CASE("powers match NTL") {
  for_every_field([](const Field& field, Operands& operands) {
    for (const Matrix& x : {operands.make(1, 1), field.element(0), field.element(1)}) {
      Matrix powers = field.zeros(1, 203);
      field.powers(x, powers);
      NTL::mat_ZZ_p expected(NTL::INIT_SIZE, 1, 203);
      for (long i = 0; i < 203; ++i) expected[0][i] = NTL::power(to_ntl(x), i);
      operands.expect(powers, expected);
    }
  });
}

TEST_CASE("scaling, sums, differences and inverses match NTL") {
  for_every_field([](const Field& field, Operands& operands) {
    const Matrix factor = operands.make(1, 1);
    const Matrix left = operands.make(3, 37);
    Matrix right = operands.make(3, 37);
    operands.expect(field.scaled(factor, left), to_ntl_matrix(left) * to_ntl(factor));
    const auto original = to_ntl_matrix(right);
    Matrix products = operands.make(1, 37);
    auto expected = to_ntl_matrix(products);
    for (long i = 0; i < 37; ++i) expected[0][i] *= original[0][i];
    field.multiply_each(right.row(0), products);
    operands.expect(products, expected);
    field.add(left, right);
    operands.expect(right, original + to_ntl_matrix(left));
    field.subtract(left, right);
    operands.expect(right, original);
    const Matrix nonzero = field.sample_nonzero(operands.random);
    CHECK(NTL::IsOne(to_ntl(field.inverse(nonzero)) * to_ntl(nonzero)) != 0);
  });
}

TEST_CASE("the prime itself is not an element") {
  for_every_field([](const Field& field, Operands& operands) {
    Matrix elements = operands.make(2, 5);
    CHECK(field.is_canonical(elements));
    store_integer(order_of(field), elements.at(1, 4));
    CHECK_FALSE(field.is_canonical(elements));
  });
}

TEST_CASE("sampling is uniform where a plain remainder would not be") {
  const FieldPtr field = make_field("5");
  SeededRandom random("uniform", {});
  Matrix samples = field->zeros(1, 50'000);
  field->sample(random, samples);
  std::array<int, 5> counts{};
  for (size_t i = 0; i < samples.cols(); ++i) ++counts.at(*samples.at(0, i).data);
  for (const int count : counts) CHECK(std::abs(count - 10'000) < 400);
}
