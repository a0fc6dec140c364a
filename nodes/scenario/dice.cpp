#include "nodes/scenario/dice.h"
#include <cmath>
#include "nodes/scenario/key_types.h"

namespace interpol {

double drawn_duration(double milliseconds) {
  return std::min(kMaxMilliseconds, std::round(milliseconds * 1000) / 1000);
}

NodeList Dice::some_nodes(size_t nodes, size_t least, size_t most) {
  NodeList pool = all_nodes(nodes);
  for (const size_t count = between(least, std::max(least, most)); pool.size() > count;)
    pool.erase(pool.begin() + static_cast<ptrdiff_t>(below(pool.size())));
  return pool;
}

}  // namespace interpol
