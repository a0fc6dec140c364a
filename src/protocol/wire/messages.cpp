#include "protocol/wire/messages.h"

#include <boost/mp11/algorithm.hpp>

#include "support/overloaded.h"

namespace interpol {
namespace {

void expect_nodes_below(size_t nodes, const Message& message) {
  const Overloaded is_known{
      [&](NodeId node) { return node < nodes; },
      [&](const NodeList& list) { return list.empty() || list.back() < nodes; }};
  const auto names_known_nodes = [&](const auto& kind) {
    bool are_known = true;
    if constexpr (requires { kind.proven; }) are_known &= is_known(kind.proven);
    if constexpr (requires { kind.absent; }) are_known &= is_known(kind.absent);
    if constexpr (requires { kind.accused; }) are_known &= is_known(kind.accused);
    return are_known;
  };
  if (!std::visit(names_known_nodes, message)) refuse("no such node");
}

}  // namespace

MessageHeader header_of(const Message& message) {
  return std::visit([](const auto& kind) { return MessageHeader{kind.kType, kind.round}; },
                    message);
}

std::optional<Message> blank_message(MessageHeader header) {
  std::optional<Message> blank;
  boost::mp11::mp_for_each<Message>([&]<class Kind>(const Kind&) {
    if (Kind::kType == header.type) blank = Kind{header.round};
  });
  return blank;
}

Packet encode(const Message& message) {
  size_t size = Share::kHeadingBytes;
  for_each_field(message,
                 Overloaded{[](const auto& /*short_field*/) {},
                            [&](const RowList& list) { size += list.size() * sizeof(uint32_t); },
                            [&](const SharePtr& share) {
                              size += share->values.size() +
                                      share->covered.size() * sizeof(uint32_t) +
                                      (share->inputs ? sizeof(Digest) : 0);
                            },
                            [&](const Bytes& rest) { size += rest.size(); }});
  ByteWriter writer;
  writer.reserve(size);
  writer.put(header_of(message).type).put(header_of(message).round);
  for_each_field(message, Overloaded{[&](std::integral auto number) { writer.put(number); },
                                     [&](Time lag) { writer.put(lag.count()); },
                                     [&](const RowList& list) { writer.put_list(list); },
                                     [&](const SharePtr& share) { share->write(writer); },
                                     [&](const Bytes& rest) { writer.put_raw(rest); },
                                     [&](const SupplementPtr& more) {
                                       if (more) writer.put_list(more->rows).put_raw(more->values);
                                     }});
  // A packet may wait in queues for long, and the writer's buffer has up to twice its size.
  Bytes bytes = writer.take();
  if (bytes.capacity() > bytes.size() + bytes.size() / 8 + Share::kHeadingBytes)
    bytes.shrink_to_fit();
  return make_packet(std::move(bytes));
}

const std::optional<Message>& PacketBytes::decoded(size_t nodes) const {
  if (!decoded_) decoded_ = std::make_unique<const std::optional<Message>>(decode(*this, nodes));
  return *decoded_;
}

std::optional<Message> decode(ByteSpan packet, size_t nodes) try {
  // Any lag is readable, and none is so long that sums of times overflow.
  constexpr uint64_t kLongestLag = uint64_t{1} << 61;
  ByteReader reader(packet);
  const MessageHeader header{reader.get<MessageType>(), reader.get<Round>()};
  std::optional<Message> message = blank_message(header);
  if (!message) return message;
  const auto read_rest = [&] { return owned(reader.get_raw(reader.remaining())); };
  for_each_field(
      *message,
      Overloaded{[&](uint32_t& number) { number = reader.get<uint32_t>(); },
                 [&](Time& lag) { lag = Time(std::min(reader.get<uint64_t>(), kLongestLag)); },
                 [&](RowList& list) { list = reader.get_ascending<uint32_t>(); },
                 [&](SharePtr& share) {
                   share = std::make_shared<const Share>(Share::read(reader));
                   if (share->round != header.round && header.type != MessageType::kEvidence)
                     refuse("a share of another round");
                 },
                 [&](Bytes& rest) { rest = read_rest(); },
                 [&](SupplementPtr& more) {
                   if (reader.remaining() > 0)
                     more = std::make_shared<const Supplement>(
                         Supplement{reader.get_ascending<uint32_t>(), read_rest()});
                 }});
  reader.expect_end();
  expect_nodes_below(nodes, *message);
  return message;
} catch (const InputError&) {
  return std::nullopt;
}

MessageHeader peek(ByteSpan packet) {
  if (packet.size() < sizeof(MessageType) + sizeof(Round)) return {};
  return {static_cast<MessageType>(packet[0]), load_unaligned<Round>(&packet[1])};
}

}  // namespace interpol
