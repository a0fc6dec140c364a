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

void initialise(Context& node, size_t rows) {
  if (node.keys) node.keys->grow(rows);
  node.holdings.update(rows);
}

OpenRound begin_round(Context& node, Round number) {
  OpenRound round;
  round.number = number;
  round.rows = node.job.rows(number);
  initialise(node, round.rows);
  round.z = node.job.expand(node.field, number);
  round.verdicts.assign(node.settings.nodes(), kUnchecked);
  return round;
}

void serve(Context& node, OpenRound& round) {
  round.own_block = node.holdings.multiply_block(round.z);
}

void verify(Context& node, const OpenRound& round, Assembly& w) {
  if (!node.keys || w.is_all_own()) return;
  Keyring& keys = *node.keys;
  if (node.settings.check == CheckMode::kPerPeer) {
    for (const NodeId j : w.blocks_from_peers()) {
      if (!keys.passes_blocks(j, j, round.z, w.view())) w.recompute_block(j);
    }
    return;
  }
  // The sum of the paper's n checks is one check, and as sound, since the Λ_ℓj are independent.
  if (!keys.passes_whole(round.z, w.view()))
    find_and_recompute(keys, round.z, w.blocks_from_peers(), w);
}

Outputs decode(Context& node, const OpenRound& round, ConstView w) {
  return node.job.finish(node.field, round.number, w);
}

}  // namespace interpol::algorithm2
