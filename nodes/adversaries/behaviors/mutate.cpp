#include <deque>
#include <map>

#include "nodes/adversaries/behavior.h"
#include "support/overloaded.h"
#include "support/sorted.h"

namespace interpol {
namespace {

constexpr size_t kMostRemembered = 32;

// Changes some fields of one message. Most new values are near the old one or at a limit, since a
// value drawn from the whole range is refused at once and so tests little.
class Mutation {
 public:
  Mutation(const BehaviorSetup& setup, SeededRandom& random, Round round)
      : setup_(setup), random_(random), round_(round) {}

  void apply(Letter& letter) {
    std::optional<MessageType> type;
    do {
      change(letter.message, type);
    } while (random_.chance(0.2));
    if (type) change_type(letter, *type);
  }

 private:
  size_t nodes() const { return setup_.node.settings.nodes(); }

  void change(Message& message, std::optional<MessageType>& type) {
    auto* bytes = field_of<Bytes>(message);
    if (bytes != nullptr && !bytes->empty() && random_.chance(0.5)) return change_bytes(*bytes);
    auto* share = field_of<SharePtr>(message);
    const uint64_t choice = random_.below(share != nullptr ? 10 : 4);
    if (choice == 0) return void(type = static_cast<MessageType>(random_.below(13)));
    if (choice == 1) return change_round(message);
    if (choice >= 8) return change_share(*share);
    auto* own = std::get_if<msg::Share>(&message);
    if (own == nullptr) return change_some_number(message);
    if (choice < 6) return change_list(choice < 4 ? own->proven : own->absent, nodes());
    choice == 6 ? change_lag(own->lag) : change_supplement(*own);
  }

  void change_some_number(Message& message) {
    const bool has_slots = slots_in(message) != nullptr;
    const size_t end =
        std::holds_alternative<msg::Evidence>(message) ? nodes() : setup_.node.job.feed->rounds();
    const Overloaded change_field{
        [&](RowList& list) {
          change_list(list, nodes() + (has_slots && !list.empty() ? list.back() : 0));
        },
        [&](uint32_t& number) { number = near(number, end); }, [&](Time& lag) { change_lag(lag); },
        [](auto& /*other*/) {}};
    bool is_first = true;
    for_each_field(message, [&](auto& field) {
      if (std::exchange(is_first, false) || random_.chance(0.3)) change_field(field);
    });
  }

  void change_lag(Time& lag) { lag = Time(random_.next() >> random_.below(64)); }

  // A message with no share becomes a well-formed one of the new type, if it can. Any other keeps
  // its bytes under the new type.
  static void change_type(Letter& letter, MessageType type) {
    std::optional<Message> other = blank_message({type, letter.round()});
    if (other && field_of<SharePtr>(*other) == nullptr &&
        field_of<SharePtr>(letter.message) == nullptr)
      return void(letter.message = std::move(*other));
    Bytes bytes = *encode(letter.message);
    bytes.front() = static_cast<uint8_t>(type);
    letter.raw = make_packet(std::move(bytes));
  }

  uint32_t near(uint32_t value, uint32_t end) {
    const std::array<uint32_t, 7> choices{
        value - 1, value + 1, 0, end - 1, end, static_cast<uint32_t>(random_.below(end + 1)),
        UINT32_MAX};
    return choices.at(random_.below(choices.size()));
  }

  template <class List>
  void change_list(List& list, size_t end) {
    if (random_.chance(0.05))
      return list.push_back(static_cast<typename List::value_type>(random_.below(end + 2)));
    const double chance = random_.chance(0.5) ? random_.fraction() : 1 / static_cast<double>(end);
    List changed;
    for (typename List::value_type item = 0; item < end; ++item) {
      if (std::ranges::binary_search(list, item) != random_.chance(chance)) changed.push_back(item);
    }
    list = std::move(changed);
  }

  void change_bytes(Bytes& bytes) {
    if (bytes.empty() || random_.chance(0.2))
      return bytes.resize(random_.below(2 * bytes.size() + 16));
    bytes[random_.below(bytes.size())] ^= static_cast<uint8_t>(1U << random_.below(8));
  }

  // Other rows with their right values are no offence, so the receiver has to go on with them.
  Bytes right_values(const RowList& slots, Round round, const Bytes& otherwise) const {
    const NodeSetup& node = setup_.node;
    if (round != round_ || round >= node.job.feed->rounds() || node.job.table != nullptr)
      return otherwise;
    const Delta& delta = node.job.delta_of(round);
    const size_t end = node.settings.blocks.slot_count(delta.rows(round));
    if (std::ranges::any_of(slots, [&](uint32_t slot) { return slot >= end; })) return otherwise;
    const Matrix values = setup_.multiply(round, slots, delta.expand(node.field, round));
    return {values.bytes().begin(), values.bytes().end()};
  }

  void change_round(Message& message) {
    const Round round = near(header_of(message).round, setup_.node.job.feed->rounds());
    std::visit([&](auto& kind) { kind.round = round; }, message);
    SharePtr* signed_share = own_share_of(message);
    if (signed_share == nullptr || random_.chance(0.1)) return;
    Share share = **signed_share;
    share.round = round;
    *signed_share = setup_.sign(std::move(share));
  }

  void change_supplement(msg::Share& message) {
    Supplement supplement = message.supplement ? *message.supplement : Supplement();
    message.supplement = nullptr;
    if (random_.chance(0.3)) return;
    if (supplement.rows.empty() || random_.chance(0.5)) {
      change_list(supplement.rows, most_rows(*message.share));
      supplement.values = right_values(supplement.rows, message.round, supplement.values);
    }
    if (random_.chance(0.3)) change_bytes(supplement.values);
    message.supplement = std::make_shared<const Supplement>(std::move(supplement));
  }

  size_t most_rows(const Share& share) const {
    return std::clamp<size_t>(share.rows, 1, setup_.node.job.most(&Store::most_rows));
  }

  // Another of the node's own groups makes a share that is well formed, but for other clients.
  void change_segments(RowList& groups) {
    const GroupTree& tree = *setup_.node.settings.blocks.tree;
    const size_t level = random_.below(tree.levels());
    const Interval siblings = tree.siblings(setup_.node.self, level);
    const auto other = static_cast<Group>(siblings.first + random_.below(siblings.size()));
    groups = united(random_.chance(0.5) ? groups : RowList(), {other});
  }

  void change_share(SharePtr& sent) {
    Share share = *sent;
    const uint64_t field = random_.below(6);
    if (field == 0) share.round = near(share.round, setup_.node.job.feed->rounds());
    if (field == 1) share.rows = near(share.rows, static_cast<uint32_t>(most_rows(share)));
    if (field == 2) change_bytes(share.values);
    if (field == 3) share.signature.at(random_.below(share.signature.size())) ^= 1;
    if (field > 3 && share.rows == most_rows(share)) {
      setup_.node.settings.protocol.relays() ? change_segments(share.covered)
                                             : change_list(share.covered, share.rows);
      share.values = right_values(slots_of(setup_.node.settings.blocks, setup_.node.self, share),
                                  share.round, share.values);
    }
    sent = field != 3 && random_.chance(0.8) ? setup_.sign(std::move(share))
                                             : std::make_shared<const Share>(std::move(share));
  }

  const BehaviorSetup& setup_;
  SeededRandom& random_;
  /// The only round whose Δ the node is sure to have.
  Round round_;
};

class Mutate final : public Behavior {
 public:
  Mutate(const BehaviorSetup& setup, double rate) : Behavior(setup), rate_(rate) {}

  std::vector<Letter> observe(NodeId from, const Message& message) override {
    remember(from, message);
    return {};
  }

  std::vector<Letter> rewrite(Letter letter) override {
    const auto [type, round] = header_of(letter.message);
    SeededRandom random = setup().random(
        "mutate", round,
        (setup().node.self * kMaxNodes + letter.to) * 16 + static_cast<uint64_t>(type));
    remember(setup().node.self, letter.message);
    std::vector<Letter> letters{letter};
    // What was held back goes out behind a later message.
    if (auto held = held_.extract(letter.to)) letters.push_back(std::move(held.mapped()));
    if (!random.chance(rate_)) return letters;
    for (Letter& each : letters) each.is_final = true;
    switch (random.below(10)) {
      case 0:
        held_[letter.to] = letters.front();
        [[fallthrough]];
      case 1:
        letters.erase(letters.begin());
        break;
      case 2:
        letters.push_back(letters.front());
        break;
      case 3:
        letters.front().delay +=
            Time(random.below(2 * setup().node.settings.timeout.count()) >> random.below(12));
        break;
      case 4:
        letters.push_back({letter.to, replayed(random, round), {}, true});
        break;
      case 5:
        letters.push_back(letters.front());
        [[fallthrough]];
      default:
        Mutation(setup(), random, round).apply(letters.front());
    }
    return letters;
  }

 private:
  void remember(NodeId author, const Message& message) {
    seen_.emplace_back(author, message);
    if (seen_.size() > kMostRemembered) seen_.pop_front();
  }

  // Anybody's message as this node's own, or anybody's share as evidence against them.
  Message replayed(SeededRandom& random, Round round) const {
    const auto& [author, message] = seen_[random.below(seen_.size())];
    const SharePtr* share = field_of<SharePtr>(message);
    if (share == nullptr || random.chance(0.5)) return message;
    return msg::Evidence{round, author, *share};
  }

  double rate_;
  std::deque<std::pair<NodeId, Message>> seen_;
  std::map<NodeId, Letter> held_;
};

void read_mutate(const Value& entry, size_t /*nodes*/, Script& script) {
  script.make = maker_of<Mutate>(entry.get("rate").number());
}

void draw_mutate(Dice& dice, const Arena& /*arena*/, Json& entry) {
  entry["rate"] = dice.pick({0.02, 0.2, 1});
}

const Registration kMutate(
    {.name = "mutate",
     .does = "changes any field of a message, or drops, delays, repeats, reorders or replays it.",
     .fate = "evicted or suspected.",
     .keys = {ScenarioKey("rate", types::real(0, 1), "The chance that a message is tampered with.")
                  .by_default(0.2)},
     .read = read_mutate,
     .draw = draw_mutate,
     .draw_weight = 3});

}  // namespace
}  // namespace interpol
