#include "protocol/wire/messages.h"

namespace interpol {
namespace {

using enum MessageType;

RawMessage raw(const msg::Share& m) {
  return {kShare, m.round, m.proven, m.share, m.absent, m.lag, m.supplement};
}
RawMessage raw(const msg::Ask& m) {
  return {kAsk, m.round, m.proven, {}, m.absent, m.lag, {}, m.inputs};
}
RawMessage raw(const msg::Rejected& m) { return {kRejected, m.round}; }
RawMessage raw(const msg::EvidenceRequest& m) { return {kEvidenceRequest, m.round, m.accused}; }
RawMessage raw(const msg::Evidence& m) {
  return {.type = kEvidence,
          .round = m.round,
          .nodes = {m.accused},
          .share = m.share,
          .serial = m.generation};
}
// Attack programs see the slots as those of an empty share.
SharePtr with_slots(Round round, const RowList& slots) {
  return std::make_shared<const Share>(Share{round, 0, slots, {}});
}
RawMessage raw(const msg::Fetch& m) {
  return {.type = kFetch,
          .round = m.round,
          .share = with_slots(m.round, m.slots),
          .serial = m.exchange};
}
RawMessage raw(const msg::Columns& m) {
  return {.type = kColumns, .round = m.round, .share = m.share, .serial = m.exchange};
}
RawMessage raw(const msg::StateRequest& m) {
  return {.type = kStateRequest,
          .round = m.round,
          .share = with_slots(m.round, m.slots),
          .serial = m.anchor};
}
RawMessage raw(const msg::State& m) {
  return {
      .type = kState, .round = m.round, .share = m.share, .inputs = m.manifest, .serial = m.anchor};
}
RawMessage raw(const msg::Stopped& m) { return {kStopped, m.round}; }
RawMessage raw(const msg::Finished& m) { return {kFinished, m.round, m.proven}; }
RawMessage raw(const msg::Farewell& m) { return {kFarewell, m.round}; }

}  // namespace

Packet encode(const Message& message) {
  return encode(std::visit([](const auto& each) { return raw(each); }, message));
}

std::optional<Message> decode(ByteSpan packet, size_t nodes) {
  std::optional<RawMessage> read = decode_raw(packet, nodes);
  if (!read || (read->share && read->share->label)) return std::nullopt;
  auto& [type, round, named, share, absent, lag, supplement, inputs, serial] = *read;
  switch (type) {
    case kShare:
      return msg::Share{round, std::move(named), share, std::move(absent), lag, supplement};
    case kAsk:
      return msg::Ask{round, std::move(named), std::move(absent), lag, std::move(inputs)};
    case kRejected:
      return msg::Rejected{round};
    case kEvidenceRequest:
      return msg::EvidenceRequest{round, std::move(named)};
    case kEvidence:
      return msg::Evidence{round, named.front(), share, serial};
    case kFetch:
      return msg::Fetch{round, share->covered, serial};
    case kColumns:
      return msg::Columns{round, share, serial};
    case kStateRequest:
      return msg::StateRequest{round, serial, share->covered};
    case kState:
      return msg::State{round, serial, share, std::move(inputs)};
    case kStopped:
      return msg::Stopped{round};
    case kFinished:
      return msg::Finished{round, std::move(named)};
    case kFarewell:
      return msg::Farewell{round};
  }
  return std::nullopt;
}

}  // namespace interpol
