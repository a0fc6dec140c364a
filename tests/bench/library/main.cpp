// Prints the public library's median times in seconds, for arrays.py to set beside the same calls
// from Python.
#include <interpol/interpol.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <random>

namespace {

template <class Work>
double median_seconds(const Work& work) {
  using Clock = std::chrono::steady_clock;
  std::vector<double> times;
  for (const auto end = Clock::now() + std::chrono::milliseconds(300); Clock::now() < end;) {
    const auto start = Clock::now();
    work();
    times.push_back(std::chrono::duration<double>(Clock::now() - start).count());
  }
  std::ranges::sort(times);
  return times[times.size() / 2];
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
  std::printf("%g ", median_seconds([&] { copy = std::vector(numbers); }));
  std::printf("%g ", median_seconds([&] { Function::from_matrix(field, entries); }));
  std::printf("%g ", median_seconds([&] { function.answer_array(input); }));
  std::printf("%g\n", median_seconds([&] { key.check_array(input, answer); }));
}
