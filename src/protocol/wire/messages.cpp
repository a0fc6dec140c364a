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
RawMessage raw(const msg::Evidence& m) { return {kEvidence, m.round, {m.accused}, m.share}; }
// Attack programs see the slots as those of an empty share.
RawMessage raw(const msg::Fetch& m) {
  return {.type = kFetch,
          .round = m.round,
          .share = std::make_shared<const Share>(Share{m.round, 0, m.slots, {}}),
          .exchange = m.exchange};
}
RawMessage raw(const msg::Columns& m) {
  return {.type = kColumns, .round = m.round, .share = m.share, .exchange = m.exchange};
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
  if (!read) return std::nullopt;
  auto& [type, round, named, share, absent, lag, supplement, inputs, exchange] = *read;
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
      return msg::Evidence{round, named.front(), share};
    case kFetch:
      return msg::Fetch{round, share->covered, exchange};
    case kColumns:
      return msg::Columns{round, share, exchange};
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
