#pragma once

#include <variant>

#include "protocol/wire/raw_message.h"

namespace interpol {

/// What honest nodes say. Each message belongs to a `round`, and the closing exchange is the round
/// after the last. `proven` lists the nodes that the sender has proof against.
namespace msg {

struct Share {
  Round round = 0;
  NodeList proven = {};
  SharePtr share = nullptr;
  /// The sender's view: those that it leaves out.
  NodeList absent = {};
  /// See `Allowance`.
  Time lag{};
  SupplementPtr supplement = nullptr;
};

/// For a share under the view `absent`.
struct Ask {
  Round round = 0;
  NodeList proven = {};
  NodeList absent = {};
  Time lag{};
  /// To a worker, or from a front whose feed is open-ended. See `Feed::announce`.
  Bytes inputs = {};
};

/// The receiver's share failed, or the receiver is evicted.
struct Rejected {
  Round round = 0;
};

struct EvidenceRequest {
  Round round = 0;
  NodeList accused;
};

/// A wrong share that `accused` signed, in this round or an earlier one.
struct Evidence {
  Round round = 0;
  NodeId accused = 0;
  SharePtr share;
  Generation generation = 0;
};

/// For the receiver's columns of a table, as they were before the round.
struct Fetch {
  Round round = 0;
  RowList slots;
  ExchangeNumber exchange = 0;
  bool operator==(const Fetch&) const = default;
};

/// The answer, or buckets that are passed on for a peer that the receiver leaves out. With an
/// `exchange` it is a *delivery*: what a share is to the first.
struct Columns {
  Round round = 0;
  SharePtr share;
  ExchangeNumber exchange = 0;
};

/// From a newcomer, for the receiver's columns as they were before the round `anchor`. With no
/// slots, it is for the manifest.
struct StateRequest {
  Round round = 0;
  Round anchor = 0;
  RowList slots;
};

/// Part of the answer: some columns, which are not signed, or the manifest.
struct State {
  Round round = 0;
  Round anchor = 0;
  SharePtr share;
  Bytes manifest = {};
};

/// The sender got no further than its last share. `Finished` follows.
struct Stopped {
  Round round = 0;
};

/// No more shares will come.
struct Finished {
  Round round = 0;
  NodeList proven = {};
};

/// No more evidence will come.
struct Farewell {
  Round round = 0;
};

}  // namespace msg

using Message = std::variant<msg::Share, msg::Ask, msg::Rejected, msg::EvidenceRequest,
                             msg::Evidence, msg::Fetch, msg::Columns, msg::StateRequest, msg::State,
                             msg::Stopped, msg::Finished, msg::Farewell>;

Packet encode(const Message& message);

/// Empty for what is no message in a run of `nodes` nodes.
std::optional<Message> decode(ByteSpan packet, size_t nodes);

template <class Kind>
std::optional<Kind> decode_as(ByteSpan packet, size_t nodes) {
  std::optional<Message> message = decode(packet, nodes);
  if (!message || !std::holds_alternative<Kind>(*message)) return std::nullopt;
  return std::get<Kind>(std::move(*message));
}

}  // namespace interpol
