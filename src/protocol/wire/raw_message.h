#pragma once

#include <memory>
#include <optional>

#include "protocol/settings.h"
#include "protocol/wire/signing.h"
#include "workload/job.h"

namespace interpol {

/// An encoded message. A broadcast shares one buffer.
using Packet = std::shared_ptr<const Bytes>;

enum class MessageType : uint8_t {
  kShare = 1,        ///< `share`, and in `nodes` those that the sender has proof against.
  kRejected = 4,     ///< The receiver's share failed, or the receiver is evicted.
  kEvidenceRequest,  ///< For proof against `nodes`.
  kEvidence,         ///< `share`, signed by the one node in `nodes`.
  kFinished,         ///< No more shares will come. `nodes` is as in a share.
  kFarewell,         ///< No more evidence will come.
  kAsk,              ///< For a share under the view `absent`. `nodes` is as in a share.
  kFetch,            ///< For the receiver's columns of a table. `share` only lists their slots.
  kColumns,          ///< The answer, as a `share`. It is empty if the round is no longer kept.
  kStopped,          ///< The sender got no further than its last share. `kFinished` follows.
};

/// By number. Stored logs may have the two kinds that have none above.
constexpr std::array<std::string_view, 13> kMessageNames{
    "unknown",  "share",    "supplement", "declined", "rejected", "evidence-request", "evidence",
    "finished", "farewell", "ask",        "fetch",    "columns",  "stopped"};

constexpr std::string_view name_of(MessageType type) {
  const auto index = static_cast<size_t>(type);
  return kMessageNames.at(index < kMessageNames.size() ? index : 0);
}

/// Such a message cannot be asked for again, so no queue may drop it. A node sends a peer at most
/// n + 3 of them.
constexpr bool is_sent_once(MessageType type) {
  return type == MessageType::kEvidence || type == MessageType::kFinished ||
         type == MessageType::kFarewell || type == MessageType::kStopped;
}

constexpr bool has_values(MessageType type) {
  return type == MessageType::kShare || type == MessageType::kColumns;
}

/// A signed claim that some rows of Δ times a round's z are `values`. Its rows are the signer's
/// block, and then `covered`. For a table, see `Columns`.
struct Share {
  Round round = 0;
  /// The height of Δ, which is also its version.
  uint32_t rows = 0;
  /// Rows of nodes that the signer leaves out, ascending.
  RowList covered;
  /// One run of elements for each z. Not yet known to have the right length or range.
  Bytes values;
  Signature signature{};
  /// See `Job::inputs_digest`. A node that was given other inputs takes the share for no share at
  /// all.
  std::optional<Digest> inputs = std::nullopt;

  /// What `signer` signs.
  Digest digest(const Digest& run, NodeId signer) const;
  bool operator==(const Share&) const = default;
};

using SharePtr = std::shared_ptr<const Share>;

/// More rows for one peer, whose view asks for them. They are not signed: a cheater can spoil a
/// signature anyway, and one for each view would let cheaters multiply an honest node's work.
struct Supplement {
  /// Ascending.
  RowList rows;
  Bytes values;
};

struct Message {
  MessageType type = MessageType::kShare;
  /// The round it belongs to. The closing exchange is the round after the last.
  Round round = 0;
  NodeList nodes = {};
  SharePtr share = nullptr;

  // The rest goes only with `kShare` and `kAsk`.
  /// The sender's view: those that it leaves out.
  NodeList absent = {};
  /// See `Allowance`.
  Time lag{};
  std::shared_ptr<const Supplement> supplement = nullptr;

  /// From a front whose job is open-ended.
  Bytes inputs = {};

  /// Shares and supplements are compared by address.
  bool operator==(const Message&) const = default;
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

/// Gives an open-ended job what the front says of its rounds. Returns the message if it is a
/// request.
std::optional<Message> obey_front(ByteSpan packet, size_t nodes, Job& job);

/// The most covered rows that a share may have; the rest go in supplements. This keeps a cheater
/// from making the proof against it any larger than about two blocks.
size_t most_covered(const Blocks& blocks, size_t rows);

/// Whether a share is short enough to be passed on as evidence. One that is an element too long for
/// each z still is.
bool fits_as_evidence(const Share& share, const Job& job, const Blocks& blocks,
                      size_t element_bytes);

size_t longest_evidence_bytes(const Job& job, const Blocks& blocks, size_t element_bytes);

/// The size of the longest honest message. Transports refuse longer ones.
size_t longest_message_bytes(const Job& job, size_t nodes, size_t element_bytes);

}  // namespace interpol
