#pragma once

#include <tuple>
#include <variant>

#include "protocol/wire/share.h"

namespace interpol {

/// Counts the times that a table's round has needed more buckets.
using ExchangeNumber = uint32_t;

/// The first byte of a message.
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
  kState,
  kSubscribe
};

/// The name of each type, by its number. Types 2 and 3 occur only in stored logs.
constexpr std::array<std::string_view, 16> kMessageNames{
    "unknown",  "share",         "supplement", "declined", "rejected", "evidence-request",
    "evidence", "finished",      "farewell",   "ask",      "fetch",    "columns",
    "stopped",  "state-request", "state",      "subscribe"};

constexpr std::string_view name_of(MessageType type) {
  const auto index = static_cast<size_t>(type);
  return kMessageNames.at(index < kMessageNames.size() ? index : 0);
}

/// Whether a message cannot be asked for again, so that no queue may drop it. A node sends a peer
/// at most 2n + 3 such messages.
constexpr bool is_sent_once(MessageType type) {
  return type == MessageType::kEvidence || type == MessageType::kFinished ||
         type == MessageType::kFarewell || type == MessageType::kStopped;
}

constexpr bool is_about_columns(MessageType type) {
  return type == MessageType::kFetch || type == MessageType::kColumns ||
         type == MessageType::kStateRequest || type == MessageType::kState;
}

/// On the wire, a message is its `kType`, its `round` and then its `fields`. A field of bytes, or a
/// supplement, comes last and takes the rest of the packet.
///
/// The closing exchange is the round after the last. `proven` lists the nodes that the sender has
/// proof against, and `absent` is the sender's view. `Allowance` explains `lag`.
namespace msg {

struct Share {
  static constexpr auto kType = MessageType::kShare;
  static auto fields(auto& m) { return std::tie(m.proven, m.share, m.absent, m.lag, m.supplement); }
  Round round = 0;
  NodeList proven = {};
  SharePtr share = nullptr;
  NodeList absent = {};
  Time lag{};
  SupplementPtr supplement = nullptr;
};

/// Asks for a share under the view `absent`.
struct Ask {
  static constexpr auto kType = MessageType::kAsk;
  static auto fields(auto& m) { return std::tie(m.proven, m.absent, m.lag, m.inputs); }
  Round round = 0;
  NodeList proven = {};
  NodeList absent = {};
  Time lag{};
  /// Sent to a worker, or by a front whose feed is open-ended. See `Feed::announce`.
  Bytes inputs = {};
};

struct EvidenceRequest {
  static constexpr auto kType = MessageType::kEvidenceRequest;
  static auto fields(auto& m) { return std::tie(m.accused); }
  Round round = 0;
  NodeList accused = {};
};

/// Shows a wrong share that `accused` signed, in this round or an earlier one.
struct Evidence {
  static constexpr auto kType = MessageType::kEvidence;
  static auto fields(auto& m) { return std::tie(m.accused, m.share, m.generation); }
  Round round = 0;
  NodeId accused = 0;
  SharePtr share = nullptr;
  Generation generation = 0;
};

/// Asks for a table's buckets, as they were before the round. The receiver sends each that it has
/// or is fetching, and otherwise its own column of that stripe.
struct Fetch {
  static constexpr auto kType = MessageType::kFetch;
  static auto fields(auto& m) { return std::tie(m.slots, m.exchange); }
  Round round = 0;
  RowList slots = {};
  ExchangeNumber exchange = 0;
};

/// Answers a `Fetch`, or has buckets that nobody asked for: an owner's in a later `exchange`, or a
/// stand-in's in any.
struct Columns {
  static constexpr auto kType = MessageType::kColumns;
  static auto fields(auto& m) { return std::tie(m.share, m.exchange); }
  Round round = 0;
  SharePtr share = nullptr;
  ExchangeNumber exchange = 0;
};

/// A newcomer asks for buckets as they were before the round `anchor`. With no
/// slots, it asks for the manifest.
struct StateRequest {
  static constexpr auto kType = MessageType::kStateRequest;
  static auto fields(auto& m) { return std::tie(m.slots, m.anchor); }
  Round round = 0;
  Round anchor = 0;
  RowList slots = {};
};

/// Answers a `StateRequest` with some buckets, which are not signed, or with the manifest.
struct State {
  static constexpr auto kType = MessageType::kState;
  static auto fields(auto& m) { return std::tie(m.share, m.anchor, m.manifest); }
  Round round = 0;
  Round anchor = 0;
  SharePtr share = nullptr;
  Bytes manifest = {};
};

/// Under `relay`, asks a source for a group's segment in so many rounds, from this one on. To a
/// front that announces the rounds, it asks for this round's announcement again.
struct Subscribe {
  static constexpr auto kType = MessageType::kSubscribe;
  static auto fields(auto& m) { return std::tie(m.segment, m.rounds); }
  Round round = 0;
  Group segment = 0;
  Round rounds = 0;
};

/// Says that no more shares will come.
struct Finished {
  static constexpr auto kType = MessageType::kFinished;
  static auto fields(auto& m) { return std::tie(m.proven); }
  Round round = 0;
  NodeList proven = {};
};

template <MessageType Type>
struct Notice {
  static constexpr auto kType = Type;
  static auto fields(auto& /*m*/) { return std::tie(); }
  Round round = 0;
};

/// Says that the receiver's share failed, or that the receiver is evicted.
using Rejected = Notice<MessageType::kRejected>;
/// Says that the sender got no further than its last share. `Finished` follows.
using Stopped = Notice<MessageType::kStopped>;
/// Says that no more evidence will come.
using Farewell = Notice<MessageType::kFarewell>;

/// Shares and supplements are compared by address.
template <class Kind, MessageType = Kind::kType>
bool operator==(const Kind& one, const Kind& other) {
  return one.round == other.round && Kind::fields(one) == Kind::fields(other);
}

}  // namespace msg

using Message = std::variant<msg::Share, msg::Ask, msg::Rejected, msg::EvidenceRequest,
                             msg::Evidence, msg::Fetch, msg::Columns, msg::StateRequest, msg::State,
                             msg::Stopped, msg::Finished, msg::Farewell, msg::Subscribe>;

/// Shows each of the message's `fields` to `visit`, in order.
void for_each_field(auto& message, const auto& visit) {
  const auto visit_all = [&](auto&... fields) { (visit(fields), ...); };
  std::visit([&](auto& kind) { std::apply(visit_all, kind.fields(kind)); }, message);
}

/// An encoded message. A broadcast shares one.
class PacketBytes : public Bytes {
 public:
  explicit PacketBytes(Bytes bytes = {}) : Bytes(std::move(bytes)) {}

  /// As `decode`. The bytes are decoded only once, however many simulated nodes get them.
  const std::optional<Message>& decoded(size_t nodes) const;

 private:
  mutable std::unique_ptr<const std::optional<Message>> decoded_;
};

using Packet = std::shared_ptr<const PacketBytes>;

inline Packet make_packet(Bytes bytes = {}) {
  return std::make_shared<const PacketBytes>(std::move(bytes));
}

struct MessageHeader {
  MessageType type;
  Round round;
};

MessageHeader header_of(const Message& message);
/// Returns a message whose other fields are empty, or nothing if no message has that type.
std::optional<Message> blank_message(MessageHeader header);

Packet encode(const Message& message);
/// Returns nothing for what is no message in a run of `nodes` nodes.
std::optional<Message> decode(ByteSpan packet, size_t nodes);
/// Reads the start of a packet, unchecked. The type is 0 if the packet is too short.
MessageHeader peek(ByteSpan packet);

template <class Kind>
std::optional<Kind> decode_as(ByteSpan packet, size_t nodes) {
  std::optional<Message> message = decode(packet, nodes);
  if (!message || !std::holds_alternative<Kind>(*message)) return std::nullopt;
  return std::get<Kind>(std::move(*message));
}

}  // namespace interpol
