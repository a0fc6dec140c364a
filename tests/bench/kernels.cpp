#include <hwy/base.h>

#include <cmath>

#include "bench/contest.h"
#include "bench/sections.h"
#include "delegation/delegation.h"
#include "field/make_field.h"
#include "field/parallel_field.h"
#include "support/text.h"

namespace interpol::bench {
namespace {

Problem make_problem(const Field& field, size_t side, size_t points) {
  SeededRandom random("benchmark", {});
  Problem problem{field, field.zeros(side, side), field.zeros(points, 1), field.zeros(points, side),
                  {},    field.zeros(points, 1)};
  field.sample(random, problem.delta);
  field.sample(random, problem.x);
  for (size_t t = 0; t < points; ++t) field.powers(problem.x.row(t), problem.z.row(t));
  problem.products = field.dots(problem.delta, problem.z);
  Matrix u = field.zeros(1, side);
  for (size_t t = 0; t < points; ++t) {
    field.powers(field.scaled(problem.x.row(t), problem.z.at(t, side - 1)), u);
    field.add_dots(problem.products.row(t), u, problem.values.row(t));
  }
  return problem;
}

Contender our_product(const Field& field, const Problem& problem) {
  const auto result = std::make_shared<Matrix>();
  return {"interpol", [&, result] { *result = field.dots(problem.delta, problem.z); },
          [&, result] { return equal(*result, problem.products); }};
}

void compare_with_peers(const std::string& name, size_t side, size_t points) {
  const FieldPtr field = make_field(name);
  const Problem problem = make_problem(*field, side, points);
  std::vector<Contender> contenders{our_product(*field, problem)};
  std::ranges::move(ntl_contenders(problem), std::back_inserter(contenders));
  std::ranges::move(flint_contenders(problem), std::back_inserter(contenders));
  const std::vector<double> seconds = race(contenders);
  const size_t best = std::min_element(seconds.begin() + 1, seconds.end()) - seconds.begin();
  const double scale = 1e9 / static_cast<double>(points * side * side);
  print_row(fmt::format("{}, k = 2^{}, {}", points == 1 ? "Δz" : fmt::format("Batch of {}", points),
                        std::bit_width(side * side) - 1, name),
            fmt::format("{:.1f}×", seconds[best] / seconds[0]),
            fmt::format("{:.3g} ns a product; {} {:.3g}", seconds[0] * scale, contenders[best].name,
                        seconds[best] * scale));
}

// Several streams at once, as the kernel has, with the widest loads that the CPU has.
#if HWY_ARCH_X86
__attribute__((target_clones("avx512f", "avx2", "default")))
#endif
uint64_t
read_all(const uint64_t* words, size_t count) {
  const size_t part = count / 4;
  uint64_t sum = 0;
  for (size_t i = 0; i < part; ++i)
    sum += words[i] + words[i + part] + words[i + 2 * part] + words[i + 3 * part];
  return sum;
}

}  // namespace

void against_peers() {
  for (const char* name : {"babybear", "2^60-93", "goldilocks", "bls12-381"})
    compare_with_peers(name, 1024, 1);
  for (const char* name : {"babybear", "2^60-93", "goldilocks"})
    compare_with_peers(name, 1024, 256);
  compare_with_peers("bls12-381", 1024, 64);
  compare_with_peers("goldilocks", 8, 1);
}

void against_memory() {
  for (const char* name : {"babybear", "2^60-93", "goldilocks"}) {
    const FieldPtr field = make_field(name);
    const Problem problem = make_problem(*field, 8192, 1);
    const ByteSpan bytes = problem.delta.bytes();
    uint64_t sum = 0;
    const auto seconds =
        race({our_product(*field, problem),
              {"read",
               [&] {
                 sum = read_all(reinterpret_cast<const uint64_t*>(bytes.data()), bytes.size() / 8);
               },
               [&] { return sum != 0; }}});
    print_row(fmt::format("Δz, k = 2^26, {}, against reading Δ", name),
              fmt::format("{:.2f}×", seconds[0] / seconds[1]),
              fmt::format("reading runs at {:.0f} GB/s",
                          static_cast<double>(bytes.size()) / seconds[1] / 1e9));
  }
}

void keys_and_threads() {
  const Evaluation alone("goldilocks", size_t{1} << 24, 1);
  const Shape shape = Shape::of(alone.function);
  SystemRandom random;
  Key key;
  auto seconds = race(
      {alone.contender(),
       {"key", [&] { key = Key::make(alone.function, shape, {.parities = 3}, random); },
        [&] { return key.verify(make_answer(alone.function, shape, alone.inputs)).has_value(); }}});
  print_row("Making a key, c = 3, k = 2^24, in evaluations",
            fmt::format("{:.1f}", seconds[1] / seconds[0]),
            fmt::format("{:.1f} ms", seconds[1] * 1e3));

  const Problem problem = make_problem(*alone.function.field, 2048, 64);
  const FieldPtr two = with_threads(alone.function.field, 2);
  seconds = race({our_product(*alone.function.field, problem), our_product(*two, problem)});
  print_row("Two threads against one, batch of 64, k = 2^22",
            fmt::format("{:.2f}×", seconds[0] / seconds[1]), "Goldilocks");
}

void checking() {
  std::vector<std::string> growth;
  std::vector<double> times;
  for (int log_size = 16; log_size <= 26; log_size += 2) {
    const Evaluation alone("goldilocks", size_t{1} << log_size, 1);
    const Shape shape = Shape::of(alone.function);
    SystemRandom random;
    Key key = Key::make(alone.function, shape, {}, random);
    const Answer answer = make_answer(alone.function, shape, alone.inputs);
    std::optional<Matrix> value;
    const auto seconds = race({alone.contender(),
                               {"check", [&] { value = key.verify(answer); },
                                [&] { return value && equal(*value, alone.values); }}});
    growth.push_back(fmt::format("{:.1f}", seconds[1] * 1e6));
    times.push_back(seconds[1]);
    if (log_size == 24) {
      print_row("Checking and decoding an answer against evaluating, k = 2^24, 128 bits",
                fmt::format("{:.0f}×", seconds[0] / seconds[1]),
                fmt::format("{:.1f} µs against {:.1f} ms", seconds[1] * 1e6, seconds[0] * 1e3));
    }
  }
  print_row("Growth of that time from k = 2^16 to 2^26",
            fmt::format("k^{:.2f}", std::log2(times.back() / times.front()) / 10),
            join(growth, ", ") + " µs at each factor of 4");
}

}  // namespace interpol::bench
