#include "protocol/wire/raw_message.h"

#include <algorithm>

namespace interpol {
namespace {

constexpr size_t kHeaderBytes = sizeof(MessageType) + sizeof(Round);
// More than all the fixed-size fields together.
constexpr size_t kOverheadBytes = 256;
// In the word that has the height of Δ, which is far below this.
constexpr uint32_t kHasInputs = uint32_t{1} << 31;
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
  put_list(writer.put(share.round).put(share.rows | (share.inputs ? kHasInputs : 0)),
           share.covered);
  if (share.inputs) writer.put(*share.inputs);
}

Bytes owned(ByteSpan bytes) { return {bytes.begin(), bytes.end()}; }

SharePtr get_share(ByteReader& reader) {
  auto share = std::make_shared<Share>();
  share->round = reader.get<Round>();
  const auto rows = reader.get<uint32_t>();
  share->rows = rows & ~kHasInputs;
  share->covered = get_list<RowList>(reader, SIZE_MAX);
  if ((rows & kHasInputs) != 0) share->inputs = reader.get<Digest>();
  share->signature = reader.get<Signature>();
  share->values = owned(reader.get_sized());
  return share;
}

void get_share_extras(ByteReader& reader, size_t nodes, Message& message) {
  message.absent = get_list<NodeList>(reader, nodes);
  message.lag = Time(std::min(reader.get<uint64_t>(), kLongestLag));
  if (message.type == MessageType::kAsk) message.inputs = owned(reader.get_raw(reader.remaining()));
  if (reader.remaining() == 0) return;
  auto supplement = std::make_shared<Supplement>();
  supplement->rows = get_list<RowList>(reader, SIZE_MAX);
  supplement->values = owned(reader.get_raw(reader.remaining()));
  message.supplement = std::move(supplement);
}

bool has_view(const Message& message) {
  return message.type == MessageType::kShare || message.type == MessageType::kAsk;
}

bool is_consistent(const Message& message) {
  switch (message.type) {
    case MessageType::kShare:
    case MessageType::kFetch:
    case MessageType::kColumns:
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

Packet encode(const Message& message) {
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
  return std::make_shared<const Bytes>(writer.take());
}

std::optional<Message> decode(ByteSpan packet, size_t nodes) try {
  ByteReader reader(packet);
  Message message{reader.get<MessageType>(), reader.get<Round>(),
                  get_list<NodeList>(reader, nodes)};
  if (has_values(message.type) || message.type == MessageType::kEvidence ||
      message.type == MessageType::kFetch)
    message.share = get_share(reader);
  if (has_view(message)) get_share_extras(reader, nodes, message);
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

std::optional<Message> obey_front(ByteSpan packet, size_t nodes, Job& job) {
  std::optional<Message> message = decode(packet, nodes);
  if (message && message->type == MessageType::kFinished) job.close(message->round);
  if (!message || message->type != MessageType::kAsk) return std::nullopt;
  job.feed(message->round, message->inputs);
  return message;
}

size_t most_covered(const Blocks& blocks, size_t rows) {
  return blocks.is_split() ? blocks.height(0, rows) + 2 : 0;
}

bool fits_as_evidence(const Share& share, const Job& job, const Blocks& blocks,
                      size_t element_bytes) {
  const size_t rows = job.most_rows();
  if (job.table() != nullptr)
    return share.covered.size() <= job.largest_batch() &&
           share.values.size() <= job.largest_batch() * rows * element_bytes;
  const size_t covered = std::min(most_covered(blocks, rows), rows);
  const size_t values = std::min(blocks.height(0, rows) + covered, rows) + 1;
  return share.covered.size() <= covered &&
         share.values.size() <= job.largest_batch() * values * element_bytes;
}

size_t longest_evidence_bytes(const Job& job, const Blocks& blocks, size_t element_bytes) {
  if (job.table() != nullptr) return longest_message_bytes(job, 0, element_bytes);
  const size_t rows = job.most_rows();
  return (blocks.height(0, rows) + most_covered(blocks, rows) + 1) *
             (job.largest_batch() * element_bytes + sizeof(uint32_t)) +
         kOverheadBytes;
}

size_t longest_message_bytes(const Job& job, size_t nodes, size_t element_bytes) {
  // A front hands out inputs, which may be as long as z.
  return (std::max(job.most_rows(), job.is_open_ended() ? job.cols() + 64 : 0) + 1) *
             (job.largest_batch() * element_bytes + sizeof(uint32_t)) +
         2 * nodes * sizeof(NodeId) + kOverheadBytes;
}

}  // namespace interpol
