#include "nodes/experiments/soundness.h"

#include <atomic>
#include <cmath>

#include "delegation/delegation.h"
#include "field/integers.h"
#include "nodes/adversaries/directions.h"
#include "nodes/system/console.h"
#include "nodes/system/process.h"
#include "support/parallel.h"

namespace interpol {
namespace {

// With this many rows, random errors are as good as independent.
constexpr size_t kRows = 64;
constexpr size_t kCols = 2;

bool forgery_passes(const ForgeryTrial& trial, const Function& function, const Answer& honest,
                    SeededRandom& random) {
  const Field& field = *trial.field;
  Key key = Key::make(function, honest.shape, {.parities = trial.parities}, random);
  key.budget = trial.attempts;
  for (uint64_t attempt = 0; attempt < trial.attempts; ++attempt) {
    Answer forged = honest;
    if (trial.is_adaptive) add_direction(field, attempt, forged.w);
    while (equal(forged.w, honest.w)) field.sample(random, forged.w);
    if (key.verify(forged)) return true;
  }
  return false;
}

std::array<double, 2> wilson_interval(double rate, double trials) {
  constexpr double kZ = 1.959963984540054;
  const double spread = kZ * kZ / trials;
  const double centre = (rate + spread / 2) / (1 + spread);
  const double half = std::sqrt(spread * rate * (1 - rate) + spread * spread / 4) / (1 + spread);
  return {std::clamp(centre - half, 0.0, rate), std::clamp(centre + half, rate, 1.0)};
}

}  // namespace

ForgeryRate measure_forgeries(const ForgeryTrial& trial, uint64_t trials, uint64_t seed) {
  const Function function =
      load_into_memory({trial.field, Form::matrix(kRows, kCols),
                        make_generated_source(trial.field, kRows * kCols, "coefficients", seed)});
  const Answer honest = make_answer(function, Shape::of(function),
                                    make_generated_source(trial.field, kCols, "inputs", seed)
                                        ->read_matrix(*trial.field, 0, 1, kCols));
  std::atomic<uint64_t> forgeries = 0;
  std::atomic<uint64_t> done = 0;
  Progress progress("trial");
  for_each_in_parallel(trials, available_cores(), [&](size_t number) {
    if (interruption() != 0 && done > 0) return;
    SeededRandom random("soundness", {seed, number});
    if (forgery_passes(trial, function, honest, random)) ++forgeries;
    if (const uint64_t count = ++done; count % 64 == 0) progress.show(count, trials);
  });
  trials = done;

  const double rate = static_cast<double>(forgeries) / static_cast<double>(trials);
  const auto q = NTL::conv<double>(order_of(*trial.field));
  const auto m = static_cast<double>(trial.attempts);
  const double single = std::pow(q, -static_cast<double>(trial.parities));
  ForgeryRate found{trials,
                    forgeries,
                    rate,
                    wilson_interval(rate, static_cast<double>(trials)),
                    std::min(1.0, m * single),
                    std::nullopt};
  if (!trial.is_adaptive) found.exact = -std::expm1(m * std::log1p(-single));
  // Λ on the plane is zero, and passes everything, or has a kernel that is one of the q + 1
  // directions.
  if (trial.is_adaptive && trial.parities == 1)
    found.exact = std::min(1.0, (1 + m * (q - 1)) / q / q);
  return found;
}

}  // namespace interpol
