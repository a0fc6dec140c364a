#include "protocol/algorithm2.h"

namespace interpol::algorithm2 {
namespace {

// The blocks of `owners` have failed a check together. Halving finds one liar in about log n
// checks, and takes fewer than 2n however many there are.
void find_and_recompute(Keyring& keys, ConstView z, std::span<const NodeId> owners, Assembly& w) {
  if (owners.size() == 1) return w.recompute_block(owners.front());
  const auto passes = [&](std::span<const NodeId> some) {
    return keys.passes_blocks(some.front(), some.back(), z, w.view());
  };
  const auto low = owners.first(owners.size() / 2);
  const auto high = owners.subspan(low.size());
  if (!passes(low)) {
    find_and_recompute(keys, z, low, w);
    if (passes(high)) return;
  }
  find_and_recompute(keys, z, high, w);
}

}  // namespace

void initialise(Keyring* keys, Holdings& holdings, size_t rows) {
  if (keys != nullptr) keys->grow(rows);
  holdings.update(rows);
}

Served begin_round(const Field& field, const Delta& delta, Round round) {
  return {round, delta.rows(round), delta.expand(field, round)};
}

void serve(Holdings& holdings, Served& served) { served.block = holdings.multiply_block(served.z); }

void verify(Keyring& keys, CheckMode mode, ConstView z, Assembly& w) {
  if (w.is_all_own()) return;
  if (mode == CheckMode::kPerPeer) {
    for (const NodeId j : w.blocks_from_peers()) {
      if (!keys.passes_blocks(j, j, z, w.view())) w.recompute_block(j);
    }
    return;
  }
  // The sum of the paper's n checks is one check, and as sound, since the Λ_ℓj are independent.
  if (!keys.passes_whole(z, w.view())) find_and_recompute(keys, z, w.blocks_from_peers(), w);
}

}  // namespace interpol::algorithm2
