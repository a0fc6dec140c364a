#pragma once

#include "protocol/wire/messages.h"

namespace interpol {

/// Signs one node's shares and checks others' signatures, and counts both.
struct Signer {
  SharePtr sign(Share share) {
    if (is_needed) {
      share.signature = identity.sign(share.digest(roster.run(), self));
      ++signatures;
    }
    return std::make_shared<const Share>(std::move(share));
  }

  bool is_signed(NodeId signer, const Share& share) {
    ++verifications;
    return roster.verify(signer, share.digest(roster.run(), signer), share.signature);
  }

  NodeId self;
  const Identity& identity;
  const Roster& roster;
  /// See `Settings::signs`.
  bool is_needed;
  uint64_t signatures = 0;
  uint64_t verifications = 0;
};

}  // namespace interpol
