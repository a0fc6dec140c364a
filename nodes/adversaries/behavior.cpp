#include "nodes/adversaries/behavior.h"

namespace interpol {

SharePtr Stage::sign(Share share) const {
  if (node.settings.protocol.evicts())
    share.signature = node.identity.sign(share.digest(node.roster.run(), node.self));
  return std::make_shared<const Share>(std::move(share));
}

std::vector<Letter> Forger::rewrite(Letter letter) {
  Message& message = letter.message;
  if (message.type == MessageType::kShare) {
    if (varies_by_peer() || latest_.first != message.share)
      latest_ = {message.share, forged_from(message.share, letter.to)};
    message.share = latest_.second;
  }
  return {std::move(letter)};
}

SharePtr Forger::forged_from(const SharePtr& honest, NodeId to) {
  const NodeId self = stage().node.self;
  const StoredRows stored = stage().stored();
  const std::optional<ConstView> honest_values = stored.values_of(self, *honest);
  if (!honest_values || honest_values->cols == 0) return honest;
  Matrix values(*honest_values);
  const size_t own_rows = stage().node.settings.blocks.height(self, honest->rows);
  forge({honest->round, to, stored.slots_of(self, *honest), own_rows, values});
  if (equal(values, *honest_values)) return honest;
  Share share = *honest;
  std::ranges::copy(values.bytes(), share.values.begin());
  return stage().sign(std::move(share));
}

}  // namespace interpol
