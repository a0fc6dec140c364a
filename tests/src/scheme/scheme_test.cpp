#include <numeric>

#include "helpers/common.h"
#include "scheme/blocks.h"
#include "scheme/check.h"
#include "scheme/reed_solomon.h"

using namespace interpol;

namespace {

// The matrix whose entries are the digits of `number` in base q.
Matrix numbered(const Field& field, uint64_t q, uint64_t number, size_t rows, size_t cols) {
  Matrix result = field.zeros(rows, cols);
  for (size_t i = 0; i < rows * cols; ++i, number /= q)
    copy(field.element(number % q), result.at(i / cols, i % cols));
  return result;
}

}  // namespace

TEST_CASE("over every key, each wrong answer passes exactly one in q^c, and the right one always") {
  for (const auto& [name, q] : {std::pair{"3", 3U}, {"gf2:0x7", 4U}}) {
    const FieldPtr field = make_field(name);
    const Matrix delta = numbered(*field, q, 581, 3, 2);
    const Matrix z = numbered(*field, q, 7, 1, 2);
    for (const size_t parities : {1, 2}) {
      const uint64_t errors = uint64_t{q} * q * q;
      const uint64_t keys = parities == 1 ? errors : errors * errors;
      std::vector<uint64_t> passes(errors);
      for (uint64_t key = 0; key < keys; ++key) {
        const Matrix lambda = numbered(*field, q, key, parities, 3);
        const Matrix gamma = field->product(lambda, delta);
        for (uint64_t error = 0; error < errors; ++error) {
          Matrix w = numbered(*field, q, error, 1, 3);
          field->add_dots(delta, z, w);
          passes[error] += passes_check(*field, lambda, gamma, z, w) ? 1 : 0;
        }
      }
      CHECK(passes.front() == keys);
      CHECK(std::ranges::count(passes, parities == 1 ? keys / q : keys / q / q) == errors - 1);
    }
  }
}

TEST_CASE("the bound counts every check, and is never rounded in our favour") {
  CHECK(error_bound_log2(*make_field("gf2:0x11d"), 4, 1024) == -22);
  CHECK(error_bound_log2(*make_field("goldilocks"), 2, 1) > -128);
  CHECK(parities_for(*make_field("goldilocks"), 128, 1) == 3);
  CHECK(error_bound_log2(*make_field("7"), 1, 8) == 0);
}

TEST_CASE(
    "the code is that of f(x) = 5 + 2x + x^2, and decodes from any three or through two errors") {
  const FieldPtr field = make_field("101");
  Matrix codeword = field->zeros(7, 1);
  for (uint64_t x = 0; x < 7; ++x) copy(field->element(5 + 2 * x + x * x), codeword.row(x));
  const ConstView data = codeword.view().row_range(0, 3);
  const NodeList all{0, 1, 2, 3, 4, 5, 6};
  CHECK(equal(field->product(interpolation_matrix(*field, {0, 1, 2}, all), data), codeword));
  CHECK(equal(decode_erasures(*field, {2, 4, 6}, codeword.view().every_row(2, 2)), data));
  for (unsigned wrong = 0; wrong < 1U << 7; ++wrong) {
    Matrix received = codeword;
    for (size_t i = 0; i < 7; ++i)
      field->add(field->element((wrong >> i & 1) * (3 + i * i)), received.row(i));
    const std::optional<Matrix> decoded = decode_errors(*field, 3, all, received);
    CHECK((decoded && equal(*decoded, data)) == (std::popcount(wrong) <= 2));
  }
}

TEST_CASE("interpolation gives the powers of any wanted points from those of the known ones") {
  for (const char* name : {"41", "goldilocks", "bn254", "gf2:0x11d"}) {
    const FieldPtr field = make_field(name);
    const auto powers_of = [&](const NodeList& nodes, size_t count) {
      Matrix powers = field->zeros(nodes.size(), count);
      for (size_t i = 0; i < nodes.size(); ++i)
        field->powers(field->element(nodes[i]), powers.row(i));
      return powers;
    };
    // With no gaps, with few and with many.
    for (const NodeId gap_every : {100, 7, 2}) {
      const NodeList known =
          nodes_where(41, [&](NodeId node) { return node % gap_every != gap_every - 1; });
      const NodeList wanted{0, 1, 6, 13, 39, 40};
      CHECK(equal(field->product(interpolation_matrix(*field, known, wanted),
                                 powers_of(known, known.size())),
                  powers_of(wanted, known.size())));
    }
  }
}
