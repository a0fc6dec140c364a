#pragma once

namespace interpol {

#ifdef __x86_64__
template <class Work>
[[gnu::target("avx2"), gnu::flatten]] void run_with_avx2(const Work& work) {
  work();
}
#endif

/// Runs a loop that the compiler vectorises, with AVX2 where the CPU has it. With the vectors that
/// every x86 CPU has, converting numbers takes half as long again as copying them.
template <class Work>
void run_with_wide_vectors(const Work& work) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) return run_with_avx2(work);
#endif
  work();
}

}  // namespace interpol
