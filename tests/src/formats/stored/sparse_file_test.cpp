#include <fstream>
#include <numeric>

#include "field/make_field.h"
#include "formats/stored/packed.h"
#include "helpers/checks.h"
#include "helpers/program.h"

using namespace interpol;

namespace {

// Row 5 is longer than one read, and rows 0, 7 and the last are empty.
struct PackedSparse {
  static constexpr size_t kRows = 24;
  static constexpr size_t kCols = 70'000;

  PackedSparse() {
    SeededRandom random("sparse file", {});
    for (size_t row = 1; row + 1 < kRows; ++row) {
      const size_t gap = row == 5 ? 1 : 1 + random.below(900);
      for (size_t col = row % gap; row != 7 && col < kCols; col += gap, ++entries)
        store_unaligned<uint32_t>(1 + random.below(1 << 30), dense.at(row, col).data);
    }
    RowBlock block(*field, {Layout::Kind::kSparse}, kCols);
    block.append(ConstView(dense));
    OutputFile file(path, {});
    write_packed({field, Form::matrix(kRows, kCols), make_block_source(field, std::move(block))},
                 file);
  }

  void set_position(size_t entry, uint64_t position) const {
    const auto time = std::filesystem::last_write_time(path);
    std::fstream(path)
        .seekp(static_cast<std::streamoff>(std::filesystem::file_size(path) - 12 * entries +
                                           8 * entry))
        .write(reinterpret_cast<const char*>(&position), sizeof position);
    std::filesystem::last_write_time(path, time);
  }

  FieldPtr field = make_field("mersenne31");
  Matrix dense = field->zeros(kRows, kCols);
  size_t entries = 0;
  test::Folder folder;
  Path path = folder / "matrix.pack";
};

}  // namespace

TEST_CASE("a packed sparse matrix stays in its file, and gives any rows in any order") {
  const PackedSparse matrix;
  const Function function = open_packed(matrix.path, Inspection::kHeadingOnly);
  CHECK(!function.coefficients->compact_rows());
  CHECK(function.products() == matrix.entries);
  std::vector<uint32_t> all(PackedSparse::kRows);
  std::iota(all.begin(), all.end(), 0);
  for (const std::vector<uint32_t>& rows :
       {all, {0}, {1, 4, 7, 10, 13, 22}, {23, 9, 9, 8, 5, 6}, {2, 20}}) {
    RowBlock block(*matrix.field, function.layout(), PackedSparse::kCols);
    function.coefficients->append_rows(rows, block);
    REQUIRE(block.rows() == rows.size());
    Matrix row = matrix.field->zeros(1, PackedSparse::kCols);
    for (size_t i = 0; i < rows.size(); ++i) {
      block.view().read(*matrix.field, i, 0, row);
      CHECK(equal(row, matrix.dense.row(rows[i])));
    }
  }
  CHECK(equal(function.coefficients->read_matrix(*matrix.field, 345'678, 1, 150'000),
              matrix.dense.view().flat().col_range(345'678, 150'000)));
  const ConstView input = matrix.dense.row(5);
  for (const Function& each : {function, load_into_memory(function)})
    CHECK(equal(evaluate(each, input), matrix.field->dots(matrix.dense, input)));
}

TEST_CASE("a packed sparse matrix is not used once a position is wrong") {
  for (const uint64_t position : {uint64_t{0}, uint64_t{1'000'000}, UINT64_MAX}) {
    const PackedSparse matrix;
    const Function function = open_packed(matrix.path, Inspection::kWhole);
    matrix.set_position(3, position);
    CHECK_THROWS_WITH(load_into_memory(function), doctest::Contains("changed while it was in use"));
    CHECK_THROWS_WITH(open_packed(matrix.path, Inspection::kHeadingOnly),
                      doctest::Contains("damaged"));
  }
}

TEST_CASE("nodes that read a sparse matrix from its file recompute a liar's rows rightly") {
  const PackedSparse matrix;
  for (const char* protocol : {R"("recompute")", R"("coded", "data_blocks": 3)"}) {
    const test::Outcome outcome = test::run_text(fmt::format(
        R"({{"matrix": {{"file": "{}"}}, "inputs": {{"random": 4}}, "nodes": 5, "protocol": {},
            "adversaries": [{{"nodes": [1], "behavior": "corrupt"}}]}})",
        matrix.path.string(), protocol));
    REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
    const Json result = outcome.json();
    CHECK(result["nodes"][0]["verdicts"].dump().find('0') != std::string::npos);
    CHECK(result["wrong_outputs"] == 0);
    CHECK(result["missing_outputs"] == 0);
  }
}
