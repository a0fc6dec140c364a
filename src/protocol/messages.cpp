#include "protocol/messages.h"

#include <algorithm>

namespace interpol {
namespace {

constexpr size_t kHeaderBytes = sizeof(MessageType) + sizeof(Round);
// More than all the fixed-size fields together.
constexpr size_t kOverheadBytes = 256;

bool carries_share(MessageType type) {
  return type == MessageType::kShare || type == MessageType::kSupplement ||
         type == MessageType::kEvidence;
}

void put_nodes(ByteWriter& writer, const NodeList& nodes) {
  writer.put(static_cast<NodeId>(nodes.size()));
  writer.put_raw(bytes_of(std::span(nodes)));
}

NodeList get_nodes(ByteReader& reader, size_t node_count) {
  const ByteSpan bytes = reader.get_raw(reader.get<NodeId>() * sizeof(NodeId));
  NodeList nodes(bytes.size() / sizeof(NodeId));
  if (nodes.empty()) return nodes;
  std::memcpy(nodes.data(), bytes.data(), bytes.size());
  if (nodes.back() >= node_count ||
      std::ranges::adjacent_find(nodes, std::greater_equal()) != nodes.end()) {
    refuse("not a list of nodes");
  }
  return nodes;
}

void put_share_heading(ByteWriter& writer, const Share& share) {
  writer.put(share.round).put(share.rows).put(static_cast<uint8_t>(share.has_block));
  put_nodes(writer, share.absent);
}

SharePtr get_share(ByteReader& reader, size_t node_count) {
  auto share = std::make_shared<Share>();
  share->round = reader.get<Round>();
  share->rows = reader.get<uint32_t>();
  const auto flag = reader.get<uint8_t>();
  if (flag > 1) refuse("not a flag");
  share->has_block = flag == 1;
  share->absent = get_nodes(reader, node_count);
  share->signature = reader.get<Signature>();
  const ByteSpan values = reader.get_raw(reader.remaining());
  share->values.assign(values.begin(), values.end());
  return share;
}

bool is_consistent(const Message& message) {
  switch (message.type) {
    case MessageType::kShare:
    case MessageType::kSupplement:
      return message.share->round == message.round &&
             message.share->has_block == (message.type == MessageType::kShare);
    case MessageType::kEvidence:
      return message.nodes.size() == 1;
    default:
      return message.type >= MessageType::kShare && message.type <= MessageType::kFarewell;
  }
}

}  // namespace

Digest Share::digest(const Digest& run, NodeId signer) const {
  ByteWriter heading;
  put_share_heading(heading.put(run).put(signer), *this);
  return Hasher("share").add(heading.bytes()).add(values).finish();
}

Packet encode(const Message& message) {
  ByteWriter writer;
  put_nodes(writer.put(message.type).put(message.round), message.nodes);
  if (message.share) {
    put_share_heading(writer, *message.share);
    writer.put(message.share->signature).put_raw(message.share->values);
  }
  return std::make_shared<const Bytes>(writer.take());
}

std::optional<Message> decode(ByteSpan packet, size_t nodes) try {
  ByteReader reader(packet);
  Message message{reader.get<MessageType>(), reader.get<Round>(), get_nodes(reader, nodes)};
  if (carries_share(message.type)) message.share = get_share(reader, nodes);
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

size_t longest_share_bytes(const Job& job, size_t element_bytes) {
  return job.largest_batch() * (job.most_rows() + 1) * element_bytes;
}

size_t longest_message_bytes(const Job& job, size_t nodes, size_t element_bytes) {
  return longest_share_bytes(job, element_bytes) + 2 * nodes * sizeof(NodeId) + kOverheadBytes;
}

}  // namespace interpol
