#pragma once

#include "protocol/participant.h"

// A live ledger's front sends its anchors over its links, so that a node can join again with no
// shared folder. Such a packet is for the node's engine.
namespace interpol {

constexpr uint8_t kAnchorMark = 0xfe;

inline Packet anchor_packet(const Anchor& anchor) {
  return make_packet(ByteWriter().put(kAnchorMark).put(anchor).take());
}

inline std::optional<Anchor> anchor_in(ByteSpan packet) {
  if (packet.size() != 1 + sizeof(Anchor) || packet[0] != kAnchorMark) return std::nullopt;
  return load_unaligned<Anchor>(&packet[1]);
}

}  // namespace interpol
