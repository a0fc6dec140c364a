#include <fmt/core.h>

#include <algorithm>

#include "bench/contest.h"
#include "field/make_field.h"

using namespace interpol;
using namespace interpol::bench;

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

void compare_with_peers(const std::string& name, size_t points) {
  const FieldPtr field = make_field(name);
  const Problem problem = make_problem(*field, 1024, points);
  Matrix ours;
  std::vector<Contender> contenders{{"interpol",
                                     [&] { ours = field->dots(problem.delta, problem.z); },
                                     [&] { return equal(ours, problem.products); }}};
  std::ranges::move(ntl_contenders(problem), std::back_inserter(contenders));
  std::ranges::move(flint_contenders(problem), std::back_inserter(contenders));
  const std::vector<double> seconds = race(contenders);
  fmt::print("{:<11} batch {:<4}{:6.2f}x ", name, points,
             *std::min_element(seconds.begin() + 1, seconds.end()) / seconds[0]);
  for (size_t i = 0; i < seconds.size(); ++i) {
    fmt::print("  {} {:.3f}", contenders[i].name,
               seconds[i] * 1e9 / static_cast<double>(points << 20));
  }
  fmt::print("\n");
}

}  // namespace

int main() try {
  fmt::print("kernel {}, NTL {}, FLINT {}\n", default_backend().name, ntl_version_text(),
             flint_version_text());
  for (const char* name : {"babybear", "2^60-93", "goldilocks", "bls12-381"})
    compare_with_peers(name, 1);
  for (const char* name : {"babybear", "2^60-93", "goldilocks"}) compare_with_peers(name, 256);
  compare_with_peers("bls12-381", 64);
} catch (const std::exception& error) {
  fmt::print(stderr, "{}\n", error.what());
  return 1;
}
