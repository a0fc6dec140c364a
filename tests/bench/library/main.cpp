// Prints the public library's best times in seconds, for arrays.py to set beside the same calls
// from Python.
#include <interpol/interpol.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <random>

namespace {

template <class Work>
double best_seconds(const Work& work) {
  using Clock = std::chrono::steady_clock;
  double best = 1e9;
  for (const auto end = Clock::now() + std::chrono::milliseconds(300); Clock::now() < end;) {
    const auto start = Clock::now();
    work();
    best = std::min(best, std::chrono::duration<double>(Clock::now() - start).count());
  }
  return best;
}

}  // namespace

int main() {
  using namespace interpol;
  constexpr size_t kSide = 1024;
  std::vector<uint64_t> numbers(kSide * kSide);
  std::ranges::generate(numbers, [random = std::mt19937_64()]() mutable { return random() >> 1; });
  const Field field("goldilocks");
  const Integers entries = Integers::of(numbers.data(), kSide, kSide);
  const Integers input = Integers::of(numbers.data(), 1, kSide);
  const Function function = Function::from_matrix(field, entries);
  const Answer answer = function.answer_array(input);
  Key key = Key::make(function);
  if (key.check_array(input, answer) != function.evaluate_array(input)) return 1;
  std::vector<uint64_t> copy;
  std::printf("%g ", best_seconds([&] { copy = std::vector(numbers); }));
  std::printf("%g ", best_seconds([&] { Function::from_matrix(field, entries); }));
  std::printf("%g ", best_seconds([&] { function.answer_array(input); }));
  std::printf("%g\n", best_seconds([&] { key.check_array(input, answer); }));
}
