#pragma once

#include <memory>
#include <optional>

#include "protocol/signing.h"
#include "workload/job.h"

namespace interpol {

/// An encoded message. A broadcast shares one buffer.
using Packet = std::shared_ptr<const Bytes>;

enum class MessageType : uint8_t {
  kShare = 1,        ///< `share`, and in `nodes` those that the sender has proof against.
  kSupplement,       ///< `share`: the covered rows that the receiver's own view asks of the sender.
  kDeclined,         ///< No supplement will come.
  kRejected,         ///< The receiver's share failed, or the receiver is evicted.
  kEvidenceRequest,  ///< For proof against `nodes`.
  kEvidence,         ///< `share`, signed by the one node in `nodes`.
  kFinished,         ///< No more shares will come. `nodes` is as in a share.
  kFarewell,         ///< No more evidence will come.
};

/// A signed claim that some rows of Δ times a round's z are `values`. Its rows are the signer's
/// block, if `has_block`, and then those that the signer covers when the nodes in `absent` are left
/// out.
struct Share {
  Round round = 0;
  /// The height of Δ, which is also its version.
  uint32_t rows = 0;
  bool has_block = true;
  NodeList absent;
  /// One run of elements for each z. Not yet known to have the right length or range.
  Bytes values;
  Signature signature{};

  /// What `signer` signs.
  Digest digest(const Digest& run, NodeId signer) const;
};

using SharePtr = std::shared_ptr<const Share>;

struct Message {
  MessageType type = MessageType::kShare;
  /// The round it belongs to. The closing exchange is the round after the last.
  Round round = 0;
  NodeList nodes = {};
  SharePtr share = nullptr;
};

struct MessageHeader {
  MessageType type;
  Round round;
};

Packet encode(const Message& message);

/// Empty for anything that `encode` could not have made in a run of `nodes` nodes.
std::optional<Message> decode(ByteSpan packet, size_t nodes);

/// The start of a message, unchecked. Empty if it is too short to have one.
std::optional<MessageHeader> peek(ByteSpan packet);

/// The most that a share's values can take, with one element to spare for each z.
size_t longest_share_bytes(const Job& job, size_t element_bytes);

/// The size of the longest honest message. Transports refuse longer ones.
size_t longest_message_bytes(const Job& job, size_t nodes, size_t element_bytes);

}  // namespace interpol
