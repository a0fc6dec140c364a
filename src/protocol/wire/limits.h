#pragma once

#include "protocol/wire/messages.h"

namespace interpol {

/// The size of the longest honest message. Transports refuse longer ones.
size_t longest_message_bytes(const Job& job, size_t nodes, size_t element_bytes);

/// Under `relay`, the size of the longest message that a node reads from a peer at each level.
std::vector<size_t> longest_relayed_bytes(const Job& job, const GroupTree& tree,
                                          size_t element_bytes);

/// How much longer a request to a worker is for the scenario's inputs that come with it.
size_t request_bytes(const Job& job, const Settings& settings, size_t element_bytes);

/// Where nodes can arrive, a message may be longer by so much.
constexpr size_t kMostManifestBytes = size_t{1} << 20;

/// What an honest node of one job can send, and so all that a node takes.
struct MessageLimits {
  size_t message_bytes = 0;
  size_t evidence_bytes = 0;
  /// How many pieces of evidence one link may bring.
  size_t evidence_messages = 0;
  /// The limits of a share that is evidence. One that is an element too long for each z still fits.
  size_t covered = 0;
  size_t value_bytes = 0;
  bool allows_fetching = false;

  bool fits_as_evidence(const Share& share) const {
    return !share.label && share.covered.size() <= covered && share.values.size() <= value_bytes;
  }
};

MessageLimits limits_of(const Job& job, const Settings& settings, size_t element_bytes);

}  // namespace interpol
