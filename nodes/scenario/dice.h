#pragma once

#include "formats/text/json.h"
#include "scheme/node_id.h"
#include "support/random.h"
#include "workload/feed.h"

namespace interpol {

/// Seeded draws for making up scenarios.
class Dice : public SeededRandom {
 public:
  using SeededRandom::SeededRandom;

  uint64_t between(uint64_t least, uint64_t most) { return least + below(most - least + 1); }
  Json pick(const Json& choices) { return choices[below(choices.size())]; }
  /// From `least` to `most` of the first `nodes` numbers.
  NodeList some_nodes(size_t nodes, size_t least, size_t most);
};

/// What an attack is drawn for.
struct Arena {
  size_t nodes = 0;
  Round rounds = 0;
  double timeout_ms = 0;
  /// The key that names its kind of work.
  std::string work;
};

/// Rounded, and within what a scenario allows.
double drawn_duration(double milliseconds);

}  // namespace interpol
