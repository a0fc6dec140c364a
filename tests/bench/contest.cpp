#include "bench/contest.h"

#include <algorithm>
#include <chrono>

#include "field/make_field.h"

namespace interpol::bench {

Evaluation::Evaluation(const std::string& field_name, size_t coefficients, size_t batch) {
  const FieldPtr field = make_field(field_name);
  function = load_into_memory({field, Form::polynomial({coefficients}),
                               make_generated_source(field, coefficients, "coefficients", 0)});
  inputs = make_generated_source(field, batch, "inputs", 0)->read_matrix(*field, 0, batch, 1);
  values = evaluate(function, inputs);
}

Contender Evaluation::contender() const {
  const auto result = std::make_shared<Matrix>();
  return {"evaluation", [this, result] { *result = evaluate(function, inputs); },
          [this, result] { return equal(*result, values); }};
}

double median(std::vector<double> samples) {
  std::ranges::sort(samples);
  return (samples[(samples.size() - 1) / 2] + samples[samples.size() / 2]) / 2;
}

std::vector<double> medians_of(int turns, const std::vector<std::function<double()>>& measures) {
  std::vector<std::vector<double>> samples(measures.size());
  for (int turn = 0; turn < turns; ++turn) {
    for (size_t i = 0; i < measures.size(); ++i) samples[i].push_back(measures[i]());
  }
  std::vector<double> medians(measures.size());
  std::ranges::transform(samples, medians.begin(), median);
  return medians;
}

std::vector<double> race(const std::vector<Contender>& contenders) {
  using Clock = std::chrono::steady_clock;
  constexpr int kTurns = 5;
  constexpr std::chrono::milliseconds kTurnLength(60);
  std::vector<std::vector<double>> times(contenders.size());
  for (int turn = 0; turn < kTurns; ++turn) {
    for (size_t i = 0; i < contenders.size(); ++i) {
      for (const auto end = Clock::now() + kTurnLength; Clock::now() < end;) {
        const auto start = Clock::now();
        contenders[i].run();
        times[i].push_back(std::chrono::duration<double>(Clock::now() - start).count());
      }
    }
  }
  for (const Contender& contender : contenders) {
    if (!contender.agrees()) throw std::runtime_error(contender.name + " gave a different result");
  }
  std::vector<double> medians(times.size());
  std::ranges::transform(times, medians.begin(), median);
  return medians;
}

}  // namespace interpol::bench
