#pragma once

#include <functional>
#include <string>
#include <vector>

#include "workload/function.h"

namespace interpol::bench {

/// One way to do the work. Only `run` is timed; converting data to and from a peer's types is not.
struct Contender {
  std::string name;
  std::function<void()> run;
  /// Whether the last `run` gave our result.
  std::function<bool()> agrees;
};

/// Δ times each row of `z`, where row t of `z` is the powers of x[t].
struct Problem {
  const Field& field;
  Matrix delta;
  Matrix x;
  Matrix z;
  /// Our Δz for each point, and our f(x) for each point.
  Matrix products;
  Matrix values;
};

/// The polynomial and first inputs that a scenario of that size generates, evaluated in memory.
struct Evaluation {
  Evaluation(const std::string& field_name, size_t coefficients, size_t batch);
  Contender contender() const;

  Function function;
  Matrix inputs;
  Matrix values;
};

std::vector<Contender> ntl_contenders(const Problem& problem);
std::vector<Contender> flint_contenders(const Problem& problem);
std::string ntl_version_text();
std::string flint_version_text();

double median(std::vector<double> samples);
/// The measures take turns.
std::vector<double> medians_of(int turns, const std::vector<std::function<double()>>& measures);

/// Each contender's median time in seconds. They take turns, so that a noisy spell hits them alike.
/// Throws if one does not agree.
std::vector<double> race(const std::vector<Contender>& contenders);

}  // namespace interpol::bench
