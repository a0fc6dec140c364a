// Small integers, beside the libraries that are made for them.
#include <fflas-ffpack/fflas/fflas.h>
#include <givaro/modular-balanced.h>
#include <oneapi/dnnl/dnnl.h>

#include "bench/contest.h"
#include "bench/sections.h"
#include "field/make_field.h"
#include "workload/workload.h"

namespace interpol::bench {
namespace {

// Our product of the rows that a node would hold, and the same from our dense kernel.
struct Ours {
  Ours(const FieldPtr& over, Matrix entries, Matrix points)
      : field(over),
        z(std::move(points)),
        right(field->dots(entries, z)),
        side(entries.rows()),
        function(load_into_memory(
            compacted({field, Form::matrix(side, side), make_memory_source(std::move(entries))}))) {
  }

  Contender contender() {
    return {"interpol",
            [this] {
              w = make_workload(function.form, side)->multiply(*field, *function.coefficients, z);
            },
            [this] { return equal(w, right); }};
  }

  int64_t right_at(size_t index) const {
    return centred(load_unaligned<uint32_t>(&right.bytes()[4 * index]), word_prime(*field));
  }

  void report(const std::string& work, const Contender& peer) {
    const std::vector<double> seconds = race({contender(), peer});
    const double scale = 1e9 / static_cast<double>(side * side * z.rows());
    print_row(work, fmt::format("{:.2f}×", seconds[1] / seconds[0]),
              fmt::format("{:.3g} ns a product; {} {:.3g}", seconds[0] * scale, peer.name,
                          seconds[1] * scale));
  }

  FieldPtr field;
  Matrix z;
  Matrix right;
  size_t side;
  Function function;
  Matrix w;
};

template <class Number>
std::pair<std::vector<Number>, Matrix> draw(const Field& field, size_t rows, size_t cols,
                                            int64_t least, int64_t most) {
  SeededRandom random("benchmark", {rows});
  std::vector<Number> numbers(rows * cols);
  Matrix elements = field.zeros(rows, cols);
  ElementParser parser(field);
  for (size_t i = 0; i < numbers.size(); ++i) {
    const int64_t value = least + static_cast<int64_t>(random.below(most - least + 1));
    numbers[i] = static_cast<Number>(value);
    parser.store(std::abs(value), value < 0, elements.at(i / cols, i % cols));
  }
  return {std::move(numbers), std::move(elements)};
}

void against_onednn(int64_t batch) {
  constexpr int64_t kSide = 4096;
  const FieldPtr field = make_field("mersenne31");
  // Without VNNI, oneDNN saturates unless one side has only seven bits. Neither's time depends on
  // that.
  auto entries = draw<int8_t>(*field, kSide, kSide, -64, 63);
  auto inputs = draw<uint8_t>(*field, batch, kSide, 0, 255);
  Ours ours(field, std::move(entries.second), std::move(inputs.second));
  std::vector<int32_t> out(batch * kSide);
  const int32_t no_offset = 0;
  const dnnl_version_t& version = *dnnl_version();
  ours.report(fmt::format("Bytes by bytes, 4,096², batch of {}", batch),
              {fmt::format("oneDNN {}.{}", version.major, version.minor),
               [&] {
                 dnnl_gemm_u8s8s32('N', 'T', 'F', batch, kSide, kSide, 1, inputs.first.data(),
                                   kSide, 0, entries.first.data(), kSide, 0, 0, out.data(), kSide,
                                   &no_offset);
               },
               [&] {
                 return std::ranges::all_of(out, [&](const int32_t& value) {
                   return value == ours.right_at(&value - out.data());
                 });
               }});
}

template <class Number>
void against_fflas(int64_t prime) {
  constexpr size_t kSide = 1024;
  constexpr size_t kBatch = 256;
  const FieldPtr field = make_field(std::to_string(prime));
  auto entries = draw<Number>(*field, kSide, kSide, -prime / 2, prime / 2);
  auto inputs = draw<Number>(*field, kBatch, kSide, -prime / 2, prime / 2);
  Ours ours(field, std::move(entries.second), std::move(inputs.second));
  const Givaro::ModularBalanced<Number> theirs(static_cast<Number>(prime));
  std::vector<Number> out(kBatch * kSide);
  ours.report(fmt::format("Batch of 256, k = 2^20, p = {}", prime),
              {std::string("FFLAS-FFPACK ") + __FFLASFFPACK_VERSION,
               [&] {
                 FFLAS::fgemm(theirs, FFLAS::FflasNoTrans, FFLAS::FflasTrans, kBatch, kSide, kSide,
                              theirs.one, inputs.first.data(), kSide, entries.first.data(), kSide,
                              theirs.zero, out.data(), kSide);
               },
               [&] {
                 return std::ranges::all_of(out, [&](const Number& value) {
                   return static_cast<int64_t>(value) == ours.right_at(&value - out.data());
                 });
               }});
}

}  // namespace

void against_blas() {
  for (const int64_t batch : {1, 16, 256}) against_onednn(batch);
  against_fflas<float>(251);
  against_fflas<double>(65'521);
  against_fflas<double>(8'380'417);
}

}  // namespace interpol::bench
