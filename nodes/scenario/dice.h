#pragma once

#include "formats/text/json.h"
#include "scheme/node_id.h"
#include "support/random.h"
#include "workload/job.h"

namespace interpol {

/// Seeded draws for making up scenarios.
class Dice {
 public:
  Dice(std::string_view purpose, std::initializer_list<uint64_t> numbers)
      : random_(purpose, numbers) {}

  uint64_t below(uint64_t bound) { return random_.below(bound); }
  double fraction() { return random_.fraction(); }
  bool chance(double probability) { return random_.chance(probability); }
  uint64_t between(uint64_t least, uint64_t most) { return least + below(most - least + 1); }
  Json pick(const Json& choices) { return choices[below(choices.size())]; }
  NodeList some_of(NodeList pool, size_t count);
  /// From `least` to `most` of the first `nodes` numbers.
  NodeList some_nodes(size_t nodes, size_t least, size_t most);

 private:
  SeededRandom random_;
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
