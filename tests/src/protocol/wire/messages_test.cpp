#include "protocol/wire/messages.h"

#include "helpers/common.h"

using namespace interpol;

TEST_CASE("every kind of message has its layout, and comes back as it was") {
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
       "01070000000100000002000000" + share_hex +
           "01000000010000000500000000000000010000000400000008"},
      {msg::Ask{7, {2}, {1}, Time(5), {6}},
       "0907000000010000000200000001000000010000000500000000000000"
       "06"},
      {msg::Rejected{7}, "0407000000"},
      {msg::EvidenceRequest{7, {1, 2}}, "0507000000020000000100000002000000"},
      {msg::Evidence{7, 2, share, 5}, "060700000002000000" + share_hex + "05000000"},
      {msg::Fetch{7, {1}, 2}, "0a07000000010000000100000002000000"},
      {msg::Columns{7, share, 2}, "0b07000000" + share_hex + "02000000"},
      {msg::StateRequest{7, 8, {1}}, "0d07000000010000000100000008000000"},
      {msg::State{7, 8, share, {6}}, "0e07000000" + share_hex + "0800000006"},
      {msg::Stopped{7}, "0c07000000"},
      {msg::Finished{7, {2}}, "07070000000100000002000000"},
      {msg::Farewell{7}, "0807000000"},
      {msg::Subscribe{7, 9, 4}, "0f070000000900000004000000"}};
  REQUIRE(cases.size() == std::variant_size_v<Message>);
  for (const auto& [message, hex] : cases) {
    CHECK(to_hex(*encode(message)) == hex);
    const Message read = decode(from_hex(hex).value(), 3).value();
    CHECK(read.index() == message.index());
    CHECK(to_hex(*encode(read)) == hex);
  }
}

TEST_CASE("what is no message of this run is not decoded") {
  const auto share = std::make_shared<const Share>(Share{7, 3, {1}, {9}});
  for (const Message& message : std::vector<Message>{
           msg::Finished{7, {3}}, msg::Finished{7, {2, 1}}, msg::Finished{7, {1, 1}},
           msg::Evidence{7, 3, share}, msg::Share{8, {}, share}, msg::Columns{6, share},
           msg::Fetch{7, {2, 1}}, msg::Share{7, {}, share, {3}}, msg::EvidenceRequest{7, {3}}})
    CHECK_FALSE(decode(*encode(message), 3));
  CHECK(decode(*encode(msg::Evidence{8, 2, share}), 3));
  for (const char* hex : {"", "04070000", "040700000000", "0207000000", "ff07000000"})
    CHECK_FALSE(decode(from_hex(hex).value(), 3));
}
