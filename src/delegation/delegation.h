#pragma once

#include "workload/function.h"
#include "workload/workload.h"

// The paper's Algorithm 1: a server evaluates, and a user checks with a key made once.
namespace interpol {

/// What a key and an answer must have in common.
struct Shape {
  FieldPtr field;
  Form form;
  size_t rows = 0;

  /// The shape that a function gets from its size alone.
  static Shape of(const Function& function);
  WorkloadPtr workload() const { return make_workload(form, rows); }
  std::string describe() const;
  bool operator==(const Shape& other) const;
};

/// The claim that Δz is a row of `w` for each row of `inputs`.
struct Answer {
  Shape shape;
  Matrix inputs;
  Matrix w;
};

Answer make_answer(const Function& function, const Shape& shape, ConstView inputs);

/// At most one of these is set. With neither, a key has 128 bits.
struct Strength {
  std::optional<size_t> security_bits = std::nullopt;
  std::optional<size_t> parities = std::nullopt;
};

/// A user's secret. Each rejection tells the server a little about Λ, so a key counts them: until
/// `budget` is reached, the chance that any wrong answer passes is at most budget · q⁻ᶜ.
struct Key {
  Shape shape;
  ElementParser::Range input_range = ElementParser::Range::kReduce;
  uint64_t budget = 0;
  uint64_t rejections = 0;
  Matrix lambda;
  Matrix gamma;
  /// At least the function's `exact_sum`. A key of format version 1 has none.
  std::optional<double> exact_sum = std::nullopt;

  /// Reads the coefficients once.
  static Key make(const Function& function, const Shape& shape, const Strength& strength,
                  RandomSource& random);

  /// The values, one row for each input, or nothing if any part of the answer is wrong. Throws
  /// `InputError` for an answer of another shape, or once the budget is spent.
  std::optional<Matrix> verify(const Answer& answer);
  void expect_budget() const;
  double error_bound_log2() const;

  /// Follows the coefficient at `position` growing by `change`.
  void add_to_coefficient(size_t position, ConstView change);
  /// Follows Δ gaining `rows` at its foot, which gives it the shape `grown`.
  void append_rows(const Shape& grown, ConstView rows, RandomSource& random);
};

}  // namespace interpol
