#pragma once

#include <deque>
#include <map>

#include "protocol/settings.h"
#include "workload/job.h"

namespace interpol::relay {

/// Each round's Δz, worked out once for all the nodes of a large simulation.
class TrueProducts {
 public:
  /// What a step of a round counts in a `MeteredField`.
  struct Count {
    uint64_t multiplications = 0;
    uint64_t scalings = 0;
  };

  struct Product {
    Matrix w;
    Outputs outputs;
    Count expanding;
    Count finishing;
  };

  /// Whether a wrong segment has a chance to pass a key that is worth simulating.
  enum class Keys : uint8_t { kCatchEveryLie, kMayBeFooled };

  TrueProducts(const Field& field, Job job, Keys keys)
      : field_(field), job_(std::move(job)), keys_(keys) {}

  Keys keys() const { return keys_; }
  std::shared_ptr<const Product> of(Round round);
  /// Returns that round's Δ times any z, for cheaters. The view lasts until the next call.
  ConstView multiply(Round round, ConstView z);

 private:
  struct Forged {
    size_t matrix;
    Matrix z;
    Matrix w;
  };

  Matrix multiply_anew(Round round, ConstView z) const;

  const Field& field_;
  Job job_;
  Keys keys_;
  /// Both are caches of bounded size.
  std::map<Round, std::shared_ptr<const Product>> products_;
  std::deque<Forged> forged_;
};

}  // namespace interpol::relay
