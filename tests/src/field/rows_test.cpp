#include "field/integers.h"
#include "field/make_field.h"
#include "field/row_block.h"
#include "helpers/checks.h"

using namespace interpol;

namespace {

const std::vector<const char*> kFields{"2",          "3",          "251",        "257",
                                       "65521",      "65537",      "1431655777", "mersenne31",
                                       "4294967291", "mersenne61", "goldilocks"};

using Draw = std::function<Integer()>;

Matrix drawn(const Field& field, size_t rows, size_t cols, const Draw& draw) {
  Matrix elements = field.zeros(rows, cols);
  for (size_t i = 0; i < rows * cols; ++i)
    store_integer(draw() % order_of(field), elements.at(i / cols, i % cols));
  return elements;
}

// Against NTL's integers, and on top of what `out` holds.
void check_products(const Field& field, const Matrix& dense, Layout layout, const Matrix& points) {
  RowBlock block(field, layout, dense.cols());
  block.append(dense.view());
  Matrix out = drawn(field, points.rows(), dense.rows(), [] { return Integer(-1); });
  block.view().add_dots(field, points, out);
  size_t wrong = 0;
  for (size_t row = 0; row < dense.rows(); ++row) {
    for (size_t point = 0; point < points.rows(); ++point) {
      Integer sum(-1);
      for (size_t col = 0; col < dense.cols(); ++col)
        NTL::MulAddTo(sum, to_integer(dense.at(row, col)), to_integer(points.at(point, col)));
      wrong += NTL::compare(sum % order_of(field), to_integer(out.at(point, row))) != 0 ? 1 : 0;
    }
  }
  CHECK(wrong == 0);
  Matrix gamma = field.zeros(points.rows(), dense.cols());
  block.view().add_product(field, out, gamma);
  CHECK(equal(gamma, field.product(out, dense)));
}

template <class Check>
void for_each_field(const std::vector<const char*>& names, const Check& check) {
  for (const Backend& backend : available_backends()) {
    for (const std::string name : names) {
      INFO(backend.name, " ", name);
      check(*make_field(name, backend));
    }
  }
}

const std::vector<std::pair<long, long>> kRanges{
    {0, 255}, {-128, 127}, {-32768, 32767}, {0, 65535}};

}  // namespace

TEST_CASE("narrow rows multiply exactly, by inputs of every size") {
  SeededRandom random("narrow", {});
  const auto within = [&](long least, long most) -> Draw {
    return
        [=, &random] { return Integer(least + static_cast<long>(random.below(most - least + 1))); };
  };
  for_each_field(kFields, [&](const Field& field) {
    for (const auto& [least, most] : kRanges) {
      const Layout layout = Layout::for_range(field, least, most);
      REQUIRE(layout.is_narrow());
      for (const long size : {0L, 127L, 255L, 40'000L, LONG_MAX / 2}) {
        const Matrix dense =
            drawn(field, 1 + random.below(21), 1 + random.below(80), within(least, most));
        check_products(
            field, dense, layout,
            drawn(field, 1 + random.below(6), dense.cols(), within(size == 255 ? 0 : -size, size)));
      }
    }
  });
}

TEST_CASE("narrow rows do not saturate or overflow at the extremes") {
  for_each_field({"65521", "mersenne31", "goldilocks"}, [&](const Field& field) {
    for (const auto& [least, most] : kRanges) {
      for (const long entry : {least, most}) {
        // Longer than any run of 32-bit sums for words, or for bytes with wide digits.
        const Matrix dense = drawn(field, 1, 4200, [=] { return Integer(entry); });
        for (const long input : {-32768L, -256L, -128L, 127L, 255L, 32767L})
          check_products(field, dense, Layout::for_range(field, least, most),
                         drawn(field, 1, dense.cols(), [=] { return Integer(input); }));
      }
    }
  });
}

TEST_CASE("large batches multiply exactly from panels, with every kind of leftover") {
  SeededRandom random("panels", {});
  // Every entry is one of a few, so that NTL has only those products to work out.
  const auto check = [&](const Field& field, Layout layout, size_t cols,
                         std::array<long, 2> entries, std::array<long, 2> inputs) {
    const auto pattern = [&](size_t rows, std::array<long, 2> values) {
      // Rows of one value bring the largest sums.
      Matrix kinds = drawn(field, 4, cols, [&] { return Integer(values[random.below(2)]); });
      for (const size_t kind : {0, 1})
        copy(drawn(field, 1, cols, [&] { return Integer(values[kind]); }), kinds.row(kind));
      std::vector<size_t> picks(rows);
      Matrix all = field.zeros(rows, cols);
      for (size_t row = 0; row < rows; ++row)
        copy(kinds.row(picks[row] = random.below(4)), all.row(row));
      return std::tuple(kinds, picks, all);
    };
    const auto [row_kinds, row_picks, dense] = pattern(101, entries);
    const auto [point_kinds, point_picks, points] = pattern(67, inputs);
    Matrix right = field.zeros(4, 4);
    for (size_t i = 0; i < 16; ++i) {
      Integer sum(-1);
      for (size_t col = 0; col < cols; ++col)
        NTL::MulAddTo(sum, to_integer(row_kinds.at(i % 4, col)),
                      to_integer(point_kinds.at(i / 4, col)));
      store_integer(sum % order_of(field), right.at(i / 4, i % 4));
    }
    RowBlock block(field, layout, cols);
    block.append(dense.view());
    Matrix out = drawn(field, points.rows(), dense.rows(), [] { return Integer(-1); });
    block.view().add_dots(field, points, out);
    size_t wrong = 0;
    for (size_t point = 0; point < out.rows(); ++point) {
      for (size_t row = 0; row < out.cols(); ++row)
        wrong += equal(out.at(point, row), right.at(point_picks[point], row_picks[row])) ? 0 : 1;
    }
    CHECK(wrong == 0);
  };
  for_each_field({"251", "65521", "4294967291", "goldilocks"}, [&](const Field& field) {
    for (const auto& [least, most] : kRanges) {
      const Layout layout = Layout::for_range(field, least, most);
      check(field, layout, 7, {least, most}, {0, 255});
      check(field, layout, 601, {least, most}, {-32768, 32767});
      // Smaller inputs are summed for longer, and these rows just pass that.
      check(field, layout, 701, {least, most}, {-100, 99});
      check(field, layout, 2901, {least, most}, {-3000, 2999});
    }
  });
  for_each_field({"2", "3", "8380417", "16777213", "16777259"}, [&](const Field& field) {
    const auto half = static_cast<long>(word_prime(field) / 2);
    check(field, {}, 1100, {half, -half}, {half, half - 1});
  });
}

TEST_CASE("sparse rows multiply exactly, in every kind of field") {
  SeededRandom random("sparse", {});
  std::vector<const char*> names = kFields;
  names.insert(names.end(), {"bls12-381", "2^521-1"});
  for_each_field(names, [&](const Field& field) {
    for (const size_t batch : {1, 5, 19}) {
      const Draw large = [&] {
        return Integer(-1 - static_cast<long>(random.next() >> (1 + random.below(63))));
      };
      const Matrix dense =
          drawn(field, 70, 30, [&] { return random.chance(0.1) ? large() : Integer(); });
      check_products(field, dense, {Layout::Kind::kSparse},
                     drawn(field, batch, dense.cols(), large));
    }
    const Draw largest = [] { return Integer(-1); };
    check_products(field, drawn(field, 1, 3000, largest), {Layout::Kind::kSparse},
                   drawn(field, 6, 3000, largest));
  });
}
