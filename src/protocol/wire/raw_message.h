#pragma once

#include <memory>
#include <optional>

#include "protocol/settings.h"
#include "protocol/wire/signing.h"
#include "workload/job.h"

namespace interpol {

/// An encoded message. A broadcast shares one buffer.
using Packet = std::shared_ptr<const Bytes>;

/// Counts the times that a table's round has needed more buckets.
using ExchangeNumber = uint32_t;

/// The first byte of each kind in messages.h.
enum class MessageType : uint8_t {
  kShare = 1,
  kRejected = 4,
  kEvidenceRequest,
  kEvidence,
  kFinished,
  kFarewell,
  kAsk,
  kFetch,
  kColumns,
  kStopped,
  kStateRequest,
  kState
};

/// By number. Stored logs may have the two kinds that have none above.
constexpr std::array<std::string_view, 15> kMessageNames{
    "unknown",  "share",         "supplement", "declined", "rejected", "evidence-request",
    "evidence", "finished",      "farewell",   "ask",      "fetch",    "columns",
    "stopped",  "state-request", "state"};

constexpr std::string_view name_of(MessageType type) {
  const auto index = static_cast<size_t>(type);
  return kMessageNames.at(index < kMessageNames.size() ? index : 0);
}

/// Such a message cannot be asked for again, so no queue may drop it. A node sends a peer at most
/// 2n + 3 of them.
constexpr bool is_sent_once(MessageType type) {
  return type == MessageType::kEvidence || type == MessageType::kFinished ||
         type == MessageType::kFarewell || type == MessageType::kStopped;
}

constexpr bool is_about_columns(MessageType type) {
  return type == MessageType::kFetch || type == MessageType::kColumns ||
         type == MessageType::kStateRequest || type == MessageType::kState;
}

constexpr bool has_values(MessageType type) {
  return type == MessageType::kShare || type == MessageType::kColumns ||
         type == MessageType::kState;
}

/// A request for columns has their slots in an empty one.
constexpr bool has_share(MessageType type) {
  return has_values(type) || is_about_columns(type) || type == MessageType::kEvidence;
}

/// What makes a share's values an array of a user's own protocol. Ours never have one.
struct Label {
  static constexpr size_t kMostDimensions = 8;
  static constexpr size_t kMostTagBytes = 1024;
  static constexpr size_t kMostValueBytes = size_t{32} << 20;

  std::vector<uint32_t> shape;
  std::string tag = {};
  /// Its sender has output every round before this.
  Round senders_round = 0;

  bool operator==(const Label&) const = default;
};

/// A signed claim that some rows of Δ times a round's z are `values`. Its rows are the signer's
/// block, and then `covered`. For a table, see `Columns`.
struct Share {
  /// About what a message takes beside its slots and values, with the frame around it.
  static constexpr size_t kHeadingBytes = 128;

  Round round = 0;
  /// The height of Δ, which is also its version.
  uint32_t rows = 0;
  /// Rows of nodes that the signer leaves out, ascending.
  RowList covered;
  /// One run of elements for each z. Not yet known to have the right length or range.
  Bytes values;
  Signature signature{};
  /// See `Feed::inputs_digest`. A node that was given other inputs takes the share for no share at
  /// all.
  std::optional<Digest> inputs = std::nullopt;
  std::optional<Label> label = std::nullopt;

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

using SupplementPtr = std::shared_ptr<const Supplement>;

/// All the fields that the wire has, whether or not they suit `type`. Cheaters make these, so that
/// they can send what no `Message` could be. Honest nodes see only a `Message`.
struct RawMessage {
  MessageType type = MessageType::kShare;
  Round round = 0;
  NodeList nodes = {};
  SharePtr share = nullptr;
  NodeList absent = {};
  Time lag{};
  SupplementPtr supplement = nullptr;
  /// Or a manifest.
  Bytes inputs = {};
  /// An exchange, the round of an anchor, or the generation of the accused.
  uint32_t serial = 0;

  /// Shares and supplements are compared by address.
  bool operator==(const RawMessage&) const = default;
};

struct MessageHeader {
  MessageType type;
  Round round;
};

Packet encode(const RawMessage& message);

/// Empty unless the fields suit the type, in a run of `nodes` nodes.
std::optional<RawMessage> decode_raw(ByteSpan packet, size_t nodes);

/// The start of a message, unchecked. Empty if it is too short to have one.
std::optional<MessageHeader> peek(ByteSpan packet);

/// The most covered rows that a share may have; the rest go in supplements. This keeps a cheater
/// from making the proof against it any larger than about two blocks.
size_t most_covered(const Blocks& blocks, size_t rows);

/// The slots that a matrix's `share` from `signer` speaks for, in the order of its values.
RowList slots_of(const Blocks& blocks, NodeId signer, const Share& share);

}  // namespace interpol
