#include <NTL/mat_ZZ_p.h>
#include <NTL/mat_lzz_p.h>
#include <NTL/version.h>

#include "bench/contest.h"
#include "field/integers.h"

namespace interpol::bench {
namespace {

template <class Element>
NTL::Mat<Element> convert(ConstView source) {
  NTL::Mat<Element> result(NTL::INIT_SIZE, static_cast<long>(source.rows),
                           static_cast<long>(source.cols));
  for (long i = 0; i < result.NumRows(); ++i) {
    for (long j = 0; j < result.NumCols(); ++j)
      NTL::conv(result[i][j], to_integer(source.at(i, j)));
  }
  return result;
}

template <class Element>
std::vector<Contender> contenders_over(const Problem& problem) {
  struct State {
    NTL::Mat<Element> delta, z, z_transposed, product;
    NTL::Vec<Element> single;
  };
  const auto state = std::make_shared<State>();
  state->delta = convert<Element>(problem.delta);
  state->z = convert<Element>(problem.z);
  state->z_transposed = NTL::transpose(state->z);
  if (problem.z.rows() == 1) {
    return {{"NTL", [=] { NTL::mul(state->single, state->delta, state->z[0]); },
             [state, &problem] {
               return (state->single == convert<Element>(problem.products)[0]) != 0;
             }}};
  }
  return {{"NTL product", [=] { NTL::mul(state->product, state->delta, state->z_transposed); },
           [state, &problem] {
             return (NTL::transpose(state->product) == convert<Element>(problem.products)) != 0;
           }}};
}

}  // namespace

std::vector<Contender> ntl_contenders(const Problem& problem) {
  const Integer prime = order_of(problem.field);
  if (NTL::NumBits(prime) <= NTL_SP_NBITS) {
    NTL::zz_p::init(NTL::conv<long>(prime));
    return contenders_over<NTL::zz_p>(problem);
  }
  NTL::ZZ_p::init(prime);
  return contenders_over<NTL::ZZ_p>(problem);
}

std::string ntl_version_text() { return NTL_VERSION; }

}  // namespace interpol::bench
