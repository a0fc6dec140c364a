#include "protocol/wire/raw_message.h"

#include <algorithm>

namespace interpol {
namespace {

constexpr size_t kHeaderBytes = sizeof(MessageType) + sizeof(Round);
// In the word that has the height of Δ, which is far below these.
constexpr uint32_t kHasInputs = uint32_t{1} << 31;
constexpr uint32_t kHasLabel = uint32_t{1} << 30;
// Any lag is readable, and none is so long that sums of times overflow.
constexpr uint64_t kLongestLag = uint64_t{1} << 61;

template <class List>
void put_list(ByteWriter& writer, const List& list) {
  writer.put(static_cast<typename List::value_type>(list.size()));
  writer.put_raw(bytes_of(std::span(list)));
}

// An ascending list of numbers below `end`.
template <class List>
List get_list(ByteReader& reader, size_t end) {
  using Item = typename List::value_type;
  const ByteSpan bytes = reader.get_raw(reader.get<Item>() * sizeof(Item));
  List list(bytes.size() / sizeof(Item));
  if (list.empty()) return list;
  std::memcpy(list.data(), bytes.data(), bytes.size());
  if (list.back() >= end || std::ranges::adjacent_find(list, std::greater_equal()) != list.end())
    refuse("not an ascending list");
  return list;
}

void put_share_heading(ByteWriter& writer, const Share& share) {
  const uint32_t flags = (share.inputs ? kHasInputs : 0) | (share.label ? kHasLabel : 0);
  put_list(writer.put(share.round).put(share.rows | flags), share.covered);
  if (share.inputs) writer.put(*share.inputs);
  if (!share.label) return;
  put_list(writer, share.label->shape);
  writer.put_sized(as_bytes(share.label->tag)).put(share.label->senders_round);
}

Label get_label(ByteReader& reader) {
  const auto dimensions = reader.get<uint32_t>();
  if (dimensions > Label::kMostDimensions) refuse("too many dimensions");
  Label label{std::vector<uint32_t>(dimensions)};
  for (uint32_t& extent : label.shape) extent = reader.get<uint32_t>();
  label.tag = as_text(reader.get_sized());
  label.senders_round = reader.get<Round>();
  return label;
}

Bytes owned(ByteSpan bytes) { return {bytes.begin(), bytes.end()}; }

SharePtr get_share(ByteReader& reader) {
  auto share = std::make_shared<Share>();
  share->round = reader.get<Round>();
  const auto rows = reader.get<uint32_t>();
  share->rows = rows & ~(kHasInputs | kHasLabel);
  share->covered = get_list<RowList>(reader, SIZE_MAX);
  if ((rows & kHasInputs) != 0) share->inputs = reader.get<Digest>();
  if ((rows & kHasLabel) != 0) share->label = get_label(reader);
  share->signature = reader.get<Signature>();
  share->values = owned(reader.get_sized());
  return share;
}

void get_share_extras(ByteReader& reader, size_t nodes, RawMessage& message) {
  message.absent = get_list<NodeList>(reader, nodes);
  message.lag = Time(std::min(reader.get<uint64_t>(), kLongestLag));
  if (message.type == MessageType::kAsk) message.inputs = owned(reader.get_raw(reader.remaining()));
  if (reader.remaining() == 0) return;
  auto supplement = std::make_shared<Supplement>();
  supplement->rows = get_list<RowList>(reader, SIZE_MAX);
  supplement->values = owned(reader.get_raw(reader.remaining()));
  message.supplement = std::move(supplement);
}

bool has_view(const RawMessage& message) {
  return message.type == MessageType::kShare || message.type == MessageType::kAsk;
}

bool has_serial(MessageType type) {
  return is_about_columns(type) || type == MessageType::kEvidence;
}

bool is_consistent(const RawMessage& message) {
  switch (message.type) {
    case MessageType::kShare:
    case MessageType::kFetch:
    case MessageType::kColumns:
    case MessageType::kStateRequest:
    case MessageType::kState:
      return message.share->round == message.round;
    case MessageType::kEvidence:
      return message.nodes.size() == 1;
    default:
      return message.type >= MessageType::kRejected && message.type <= MessageType::kStopped;
  }
}

}  // namespace

Digest Share::digest(const Digest& run, NodeId signer) const {
  ByteWriter heading;
  put_share_heading(heading.put(run).put(signer), *this);
  return Hasher("share").add(heading.bytes()).add(values).finish();
}

Packet encode(const RawMessage& message) {
  ByteWriter writer;
  put_list(writer.put(message.type).put(message.round), message.nodes);
  if (message.share) {
    put_share_heading(writer, *message.share);
    writer.put(message.share->signature).put_sized(message.share->values);
  }
  if (has_view(message)) {
    put_list(writer, message.absent);
    writer.put(message.lag.count()).put_raw(message.inputs);
  }
  if (message.supplement) {
    put_list(writer, message.supplement->rows);
    writer.put_raw(message.supplement->values);
  }
  if (has_serial(message.type) && (message.serial > 0 || !message.inputs.empty()))
    writer.put(message.serial);
  if (message.type == MessageType::kState) writer.put_raw(message.inputs);
  return std::make_shared<const Bytes>(writer.take());
}

std::optional<RawMessage> decode_raw(ByteSpan packet, size_t nodes) try {
  ByteReader reader(packet);
  RawMessage message{reader.get<MessageType>(), reader.get<Round>(),
                     get_list<NodeList>(reader, nodes)};
  if (has_share(message.type)) message.share = get_share(reader);
  if (has_view(message)) get_share_extras(reader, nodes, message);
  if (has_serial(message.type) && reader.remaining() > 0) message.serial = reader.get<uint32_t>();
  if (message.type == MessageType::kState)
    message.inputs = owned(reader.get_raw(reader.remaining()));
  reader.expect_end();
  if (!is_consistent(message)) return std::nullopt;
  return message;
} catch (const InputError&) {
  return std::nullopt;
}

std::optional<MessageHeader> peek(ByteSpan packet) {
  if (packet.size() < kHeaderBytes) return std::nullopt;
  return MessageHeader{static_cast<MessageType>(packet[0]), load_unaligned<Round>(&packet[1])};
}

size_t most_covered(const Blocks& blocks, size_t rows) {
  return blocks.is_split() ? blocks.height(0, rows) + 2 : 0;
}

RowList slots_of(const Blocks& blocks, NodeId signer, const Share& share) {
  RowList slots = blocks.slots(signer, share.rows);
  slots.insert(slots.end(), share.covered.begin(), share.covered.end());
  return slots;
}

}  // namespace interpol
