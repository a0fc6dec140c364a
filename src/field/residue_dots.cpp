#include "field/residue_dots.h"

#include <algorithm>

namespace interpol {
namespace {

constexpr long kSmallPrimeBits = 30;
constexpr size_t kPanelCols = 1024;
constexpr size_t kPanelRows = 64;
constexpr size_t kPanelPoints = 64;

ResidueMap map_for(long prime, long factor) {
  ResidueMap map{static_cast<uint64_t>(prime),
                 static_cast<uint64_t>((1L << 32) - NTL::InvMod(prime, 1L << 32)),
                 {}};
  long weight = NTL::MulMod(factor, (1L << 32) % prime, prime);
  for (uint64_t& slot : map.weights)
    slot = std::exchange(weight, NTL::MulMod(weight, 1L << ResidueMap::kLimbBits, prime));
  return map;
}

}  // namespace

ResidueDots::ResidueDots(const Integer& prime, const Modulus& modulus, const Backend& backend)
    : modulus_(modulus),
      wide_(backend.kernels_for(NTL::NumBits(prime))),
      narrow_(backend.kernels_for(kSmallPrimeBits)) {
  // A dot product is then below M/4, so rounding tells safely how many times M to take away.
  const Integer needed = prime * prime * static_cast<long>(4 * kPanelCols);
  Integer product(1);
  std::vector<long> primes;
  for (long candidate = (1L << kSmallPrimeBits) - 1; NTL::compare(product, needed) < 0;
       candidate -= 2) {
    if (NTL::ProbPrime(candidate) == 0) continue;
    primes.push_back(candidate);
    product *= candidate;
  }
  for (const long small : primes) {
    small_primes_.emplace_back(ByteWriter().put(static_cast<uint32_t>(small)).bytes());
    row_maps_.push_back(map_for(small, 1));
    point_maps_.push_back(map_for(small, NTL::InvMod(product / small % small, small)));
    cofactors_.push_back(low_bytes<Modulus::Words>(product / small % prime));
  }
  cofactors_.push_back(low_bytes<Modulus::Words>(-product % prime));
}

bool ResidueDots::suits(ConstView rows, ConstView points) const {
  return points.rows >= wide_.least_residue_batch && rows.rows >= wide_.least_residue_batch &&
         rows.cols >= kPanelCols / 4;
}

void ResidueDots::add_dots(ConstView rows, ConstView points, View out) const {
  const size_t width = divide_up(rows.cols, divide_up(rows.cols, kPanelCols));
  const size_t group = divide_up(points.rows, divide_up(points.rows, kPanelPoints));
  for (size_t col = 0; col < rows.cols; col += width) {
    for (size_t point = 0; point < points.rows; point += group) {
      const size_t cols = std::min(width, rows.cols - col);
      const size_t count = std::min(group, points.rows - point);
      add_panel(rows.col_range(col, cols), points.row_range(point, count).col_range(col, cols),
                out.row_range(point, count));
    }
  }
}

void ResidueDots::add_panel(ConstView rows, ConstView points, View out) const {
  const size_t primes = small_primes_.size();
  // The spare columns keep the rows of different primes from falling on the same cache lines.
  const size_t stride = divide_up(rows.cols, 32) * 32 + 16;
  Matrix point_residues(primes * points.rows, stride, sizeof(uint32_t));
  Matrix row_residues(primes * std::min(kPanelRows, rows.rows), stride, sizeof(uint32_t));
  wide_.take_residues(point_maps_, points, point_residues);
  for (size_t row = 0; row < rows.rows; row += kPanelRows) {
    const size_t height = std::min(kPanelRows, rows.rows - row);
    wide_.take_residues(row_maps_, rows.row_range(row, height), row_residues);
    Matrix dots(primes, points.rows * height, sizeof(uint32_t));
    for (size_t i = 0; i < primes; ++i) {
      narrow_.add_dots(
          small_primes_[i],
          row_residues.view().row_range(i * height, height).col_range(0, rows.cols),
          point_residues.view().row_range(i * points.rows, points.rows).col_range(0, rows.cols),
          dots.row(i).reshaped(points.rows, height));
    }
    recombine(dots, out.col_range(row, height));
  }
}

void ResidueDots::recombine(ConstView residues, View out) const {
  for (size_t index = 0; index < residues.cols; ++index) {
    uint8_t* element = out.address(index / out.cols, index % out.cols);
    std::array<__uint128_t, Modulus::kMaxWords> sums{};
    // The small primes are all so near 2^30 that dividing by that instead misses by under a
    // thousandth.
    uint64_t turns = uint64_t{1} << (kSmallPrimeBits - 1);
    for (size_t i = 0; i <= residues.rows; ++i) {
      const uint64_t factor = i < residues.rows
                                  ? load_unaligned<uint32_t>(residues.address(i, index))
                                  : turns >> kSmallPrimeBits;
      turns += factor;
      for (size_t word = 0; word < sums.size(); ++word)
        sums[word] += static_cast<__uint128_t>(factor) * cofactors_[i][word];
    }
    std::array<uint64_t, Modulus::kMaxWords + 1> wide{};
    std::memcpy(wide.data(), element, out.element_bytes);
    __uint128_t carry = 0;
    for (size_t word = 0; word < wide.size(); ++word, carry >>= 64) {
      carry += (word < sums.size() ? sums[word] : 0) + wide[word];
      wide[word] = static_cast<uint64_t>(carry);
    }
    modulus_.reduce(wide.data(), wide.size(), element);
  }
}

}  // namespace interpol
