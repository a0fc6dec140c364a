#pragma once

#include "nodes/scenario/value.h"
#include "workload/store.h"

namespace interpol {

/// How long work takes in the simulator. docs/reference/settings.md says what each figure is.
struct CostModel {
  enum class Distribution : uint8_t { kShiftedExponential, kPareto, kLognormal };

  /// Of a multiplication in a long sum, and what one that is reduced by itself takes beyond that.
  double multiplication_ns_in(const Field& field) const;
  double scaling_ns_in(const Field& field) const;
  /// In nanoseconds.
  double time_of(const Operations& operations, double each_scaling_ns) const;
  /// How many times longer a node takes in a round. At least 1.
  double straggling(uint64_t seed, NodeId node, Round round) const;

  /// By default these depend on the field.
  std::optional<double> multiplication_ns;
  std::optional<double> scaling_ns;
  /// For primes of up to 32 bits, and of 65 to 256.
  double small_field_factor = 1;
  double wide_field_factor = 1;
  double signature_us = 0;
  double verification_us = 0;
  double message_us = 0;
  double byte_ns = 0;
  double read_byte_ns = 0;
  double transaction_us = 0;
  double recovery_us = 0;
  double sealing_ns = 0;
  double column_us = 0;
  double gas_ns = 0;
  double leaf_ns = 0;
  /// How many times longer each node takes.
  std::vector<double> slowness;
  Distribution distribution = Distribution::kShiftedExponential;
  double mean_straggling = 1;
};

CostModel parse_cost(const Value& section, size_t nodes);

/// The default.
double typical_multiplication_ns(const Field& field);

}  // namespace interpol
