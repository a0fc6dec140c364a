#include <NTL/mat_GF2E.h>

#include "helpers/common.h"

using namespace interpol;

namespace {

NTL::GF2X to_polynomial(const Integer& bits) {
  std::array<uint8_t, 17> bytes{};
  NTL::BytesFromZZ(bytes.data(), bits, bytes.size());
  return NTL::GF2XFromBytes(bytes.data(), bytes.size());
}

NTL::mat_GF2E to_ntl_binary(ConstView source) {
  NTL::mat_GF2E result(NTL::INIT_SIZE, static_cast<long>(source.rows),
                       static_cast<long>(source.cols));
  for (long i = 0; i < result.NumRows(); ++i) {
    for (long j = 0; j < result.NumCols(); ++j)
      NTL::conv(result[i][j], to_polynomial(to_integer(source.at(i, j))));
  }
  return result;
}

}  // namespace

TEST_CASE("GF(2^m) matches NTL's GF2E on every back end") {
  for (const Backend& backend : available_backends()) {
    for (const std::string modulus :
         {"0x3", "0x7", "0x11d", "0x10000008d", "0x200000401", "0x1000000000000001b",
          "0x20000000000040001", "0x100000000000000000000000000000087"}) {
      INFO(backend.name, " ", modulus);
      const FieldPtr field = make_field("gf2:" + modulus, backend);
      const NTL::GF2EPush scope(to_polynomial(parse_integer(modulus)));
      SeededRandom random("binary", {});
      Matrix delta = field->zeros(5, 37);
      Matrix z = field->zeros(3, 37);
      field->sample(random, delta);
      field->sample(random, z);
      std::ranges::copy(field->info().largest, delta.view().data);
      std::ranges::copy(field->info().largest, z.view().data);
      CHECK((to_ntl_binary(field->dots(delta, z)) ==
             to_ntl_binary(z) * NTL::transpose(to_ntl_binary(delta))) != 0);
      CHECK((to_ntl_binary(field->product(z.view().col_range(0, 5), delta)) ==
             to_ntl_binary(z.view().col_range(0, 5)) * to_ntl_binary(delta)) != 0);
      const Matrix x = field->sample_nonzero(random);
      CHECK((to_ntl_binary(field->scaled(x, delta)) ==
             to_ntl_binary(delta) * to_ntl_binary(x)[0][0]) != 0);
      CHECK((to_ntl_binary(field->inverse(x))[0][0] == NTL::inv(to_ntl_binary(x)[0][0])) != 0);
    }
  }
}

TEST_CASE("a reducible or oversized modulus is refused") {
  CHECK_REFUSED(make_field("gf2:0x101"), "reducible");
  CHECK_REFUSED(make_field("gf2:0x200000000000000000000000000000021"), "128");
}
