// The kernels keep arrays of vectors, which rules out SVE and RISC-V; those CPUs use NEON or the
// portable code. The other targets left out here would only lengthen the build.
#define HWY_DISABLED_TARGETS \
  (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | HWY_SSSE3 | HWY_SSE4 | HWY_AVX3_DL)

#include "field/kernels/kernels.h"

#include <cstdlib>

#include "support/text.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "field/kernels/kernels.cpp"
#include <hwy/foreach_target.h>

#include "field/kernels/dots-inl.h"
#include "field/kernels/narrow-inl.h"
#include "field/kernels/product-inl.h"
#include "field/kernels/reals-inl.h"
#include "field/kernels/residues-inl.h"
#include "field/kernels/scale-inl.h"
#include "field/kernels/sparse-inl.h"

HWY_BEFORE_NAMESPACE();
namespace interpol::HWY_NAMESPACE {

template <class Split, class Scaler, size_t TileRows, size_t TilePoints, size_t TileWeights>
Kernels assemble() {
  Kernels kernels{&Dots<Split, TileRows, TilePoints>::run, &Product<Split, TileWeights>::run,
                  &Scaler::run};
  if constexpr (Split::Row::kBytes <= 8) {
    kernels.add_narrow_dots = &add_narrow_dots<ByteTile>;
    kernels.add_sparse_dots = &add_sparse_dots;
  }
  return kernels;
}

template <size_t Bytes>
Kernels assemble_limbs() {
  using Split = EvenSplit<Bytes, divide_up(8 * Bytes, 29), 29>;
  Kernels kernels = assemble<Split, Scale<typename Split::Row>, 1, 1, 1>();
  if constexpr (Bytes > 16) kernels.take_residues = &take_residues<typename Split::Row>;
  kernels.least_residue_batch = 12;
  return kernels;
}

Kernels kernels_for(size_t bits) {
  constexpr size_t kRows = kHas32Registers ? 4 : 2;
  using HalfWordScale = Scale<Limbs<4, 2, 16>>;
  if (bits <= 30) {
    using Split = EvenSplit<4, 1, 30>;
    constexpr size_t kPoints = kHas32Registers ? 3 : 2;
    using InReals = RealDots<Dots<Split, kRows, kPoints>>;
    Kernels kernels = assemble<Split, HalfWordScale, kRows, kPoints, 3>();
    if (bits <= InReals::kMostBits) kernels.add_dots = &InReals::run;
    return kernels;
  }
  if (bits <= 31) return assemble<EvenSplit<4, 1, 31>, HalfWordScale, kRows, 2, 3>();
  if (bits <= 32) return assemble<EvenSplit<4, 1, 32>, HalfWordScale, kRows, 2, 3>();
  if (bits <= 60) return assemble<EvenSplit<8, 2, 30>, WordScale, kRows, 1, 3>();
  if (bits <= 64) return assemble<UnevenSplit, WordScale, kRows, 1, 3>();
  if (bits <= 128) return assemble_limbs<16>();
  if (bits <= 192) return assemble_limbs<24>();
  return assemble_limbs<32>();
}

#if HWY_TARGET == HWY_AVX3
template <size_t Bytes>
Kernels with_fused_products(Kernels kernels) {
  kernels.add_dots = &Dots<FusedSplit<Bytes>, 2, 1>::run;
  kernels.add_product = &Product<FusedSplit<Bytes>, 1>::run;
  kernels.least_residue_batch = 48;
  return kernels;
}

Kernels unfused_kernels_for(size_t bits) {
  Kernels kernels = kernels_for(bits);
  if (bits <= 64 && __builtin_cpu_supports("avx512vnni"))
    kernels.add_narrow_dots = &add_narrow_dots<VectorTile<uint8_t, AddQuads, 8>>;
  return kernels;
}

Kernels fused_kernels_for(size_t bits) {
  const Kernels kernels = unfused_kernels_for(bits);
  if (bits <= 64) return kernels;
  if (bits <= 128) return with_fused_products<16>(kernels);
  return bits <= 192 ? with_fused_products<24>(kernels) : with_fused_products<32>(kernels);
}
#endif

}  // namespace interpol::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace interpol {

namespace {

// Highway's own test of the CPU is in its shared library, which on x86 takes 20 ms just to load.
std::vector<Backend> find_backends() {
  std::vector<Backend> found;
  const auto offer = [&](bool is_supported, const Backend& backend) {
    if (is_supported && backend.kernels_for != nullptr) found.push_back(backend);
  };
#if HWY_ARCH_X86
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                        __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("fma");
  const bool has_avx512 = has_avx2 && __builtin_cpu_supports("avx512f") &&
                          __builtin_cpu_supports("avx512vl") &&
                          __builtin_cpu_supports("avx512dq") &&
                          __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512cd");
  offer(has_avx512 && __builtin_cpu_supports("avx512ifma"),
        {"avx512", HWY_CHOOSE_AVX3(fused_kernels_for)});
  offer(has_avx512,
        {found.empty() ? "avx512" : "avx512-no-ifma", HWY_CHOOSE_AVX3(unfused_kernels_for)});
  offer(has_avx2, {"avx2", HWY_CHOOSE_AVX2(kernels_for)});
#else
  offer((hwy::SupportedTargets() & HWY_NEON) != 0, {"neon", HWY_CHOOSE_NEON(kernels_for)});
#endif
  offer(true, {"portable", HWY_CHOOSE_FALLBACK(kernels_for)});
  return found;
}

}  // namespace

const std::vector<Backend>& available_backends() {
  static const std::vector<Backend> backends = find_backends();
  return backends;
}

const Backend& default_backend() {
  const char* forced = std::getenv("INTERPOL_KERNEL");
  if (forced == nullptr || *forced == '\0') return available_backends().front();
  std::vector<std::string> names;
  for (const Backend& backend : available_backends()) {
    if (backend.name == lower_case(forced)) return backend;
    names.push_back(backend.name);
  }
  refuse("INTERPOL_KERNEL is {}, but this CPU runs only: {}", quote(forced), join(names, ", "));
}

}  // namespace interpol
#endif
