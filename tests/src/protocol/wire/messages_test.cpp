#include "protocol/wire/messages.h"

#include "helpers/common.h"

using namespace interpol;

TEST_CASE(
    "every kind of message has the bytes that attack programs know, and comes back as it was") {
  const auto share = std::make_shared<const Share>(Share{7, 3, {1}, {9}});
  const std::string no_signature(128, '0');
  const std::string share_hex =
      "07000000"
      "03000000"
      "01000000"
      "01000000" +
      no_signature +
      "01000000"
      "09";
  const std::vector<std::pair<Message, std::string>> cases{
      {msg::Share{
           7, {2}, share, {1}, Time(5), std::make_shared<const Supplement>(Supplement{{4}, {8}})},
       "010700000001000200" + share_hex + "010001000500000000000000010000000400000008"},
      {msg::Ask{7, {2}, {1}, Time(5), {6}},
       "090700000001000200010001000500000000000000"
       "06"},
      {msg::Rejected{7}, "04070000000000"},
      {msg::EvidenceRequest{7, {1, 2}}, "0507000000020001000200"},
      {msg::Evidence{7, 2, share}, "060700000001000200" + share_hex},
      {msg::Fetch{7, {1}},
       "0a070000000000"
       "07000000000000000100000001000000" +
           no_signature + "00000000"},
      {msg::Columns{7, share}, "0b070000000000" + share_hex},
      {msg::StateRequest{7, 8, {1}},
       "0d070000000000"
       "07000000000000000100000001000000" +
           no_signature +
           "00000000"
           "08000000"},
      {msg::State{7, 8, share, {6}}, "0e070000000000" + share_hex +
                                         "08000000"
                                         "06"},
      {msg::Stopped{7}, "0c070000000000"},
      {msg::Finished{7, {2}}, "070700000001000200"},
      {msg::Farewell{7}, "08070000000000"}};
  REQUIRE(cases.size() == std::variant_size_v<Message>);
  for (const auto& [message, hex] : cases) {
    CHECK(to_hex(*encode(message)) == hex);
    const Message read = decode(from_hex(hex).value(), 3).value();
    CHECK(read.index() == message.index());
    CHECK(to_hex(*encode(read)) == hex);
  }
}
