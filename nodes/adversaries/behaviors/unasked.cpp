#include <bit>
#include <deque>
#include <map>
#include <numeric>
#include <set>

#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

constexpr uint64_t kFurthest = 4096;
constexpr std::array kKinds{MessageType::kShare,    MessageType::kEvidenceRequest,
                            MessageType::kRejected, MessageType::kAsk,
                            MessageType::kFetch,    MessageType::kColumns,
                            MessageType::kStopped,  MessageType::kFinished,
                            MessageType::kFarewell, MessageType::kStateRequest};

// The names of `kKinds`, and then one for rows that ride on a share.
Names kind_names() {
  Names names;
  for (const MessageType type : kKinds) names.emplace_back(name_of(type));
  names.emplace_back("supplement");
  return names;
}

struct Manner {
  /// Empty for a supplement.
  std::optional<MessageType> type;
  /// From the round that the node is in.
  int64_t offset = 0;
  bool is_wrong = false;
  size_t times = 1;
};

class Unasked final : public Behavior {
 public:
  Unasked(const BehaviorSetup& setup, Manner manner) : Behavior(setup), manner_(manner) {}

  std::vector<Letter> rewrite(Letter letter) override {
    const auto [type, own_round] = header_of(letter.message);
    // Each node sends one of these two in every round, and a worker gets only the second.
    const bool sends_share = settings().serves(self()) && settings().is_verifier(letter.to);
    if (type != (sends_share ? MessageType::kShare : MessageType::kAsk)) return {letter};
    auto* share = std::get_if<msg::Share>(&letter.message);
    if (!manner_.type && share != nullptr) job().table ? pad(*share) : add_every_row(*share);
    if (!manner_.type) return {letter};
    const int64_t round = own_round + manner_.offset;
    if (manner_.type == MessageType::kShare && share != nullptr)
      return shift_shares(letter.to, *share, round);
    if (round < 0) return {letter};
    std::vector<Letter> letters(1 + manner_.times,
                                {letter.to, make(letter, static_cast<Round>(round)), {}, true});
    letters.front() = std::move(letter);
    return letters;
  }

 private:
  const Settings& settings() const { return setup().node.settings; }
  const Job& job() const { return setup().node.job; }
  NodeId self() const { return setup().node.self; }

  Bytes values_of(const RowList& slots, Round round) const {
    const Field& field = setup().node.field;
    const Matrix z = job().delta_of(round).expand(field, round);
    const Matrix values =
        manner_.is_wrong ? field.zeros(z.rows(), slots.size()) : setup().multiply(round, slots, z);
    return {values.bytes().begin(), values.bytes().end()};
  }

  void add_every_row(msg::Share& message) {
    if (message.round >= job().feed->rounds()) return;
    if (supplement_.first != message.round) {
      RowList rows(job().delta_of(message.round).rows(message.round));
      std::iota(rows.begin(), rows.end(), 0);
      const Bytes values = values_of(rows, message.round);
      supplement_ = {message.round, std::make_shared<const Supplement>(Supplement{rows, values})};
    }
    message.supplement = supplement_.second;
  }

  // Adds buckets that no block has touched yet, which are still those of the opening. A block with
  // more than one exchange may touch a bucket unseen, and then the padding is wrong.
  void pad(msg::Share& message) {
    if (self() >= settings().blocks.data_blocks || message.round >= job().feed->rounds()) return;
    if (padded_.first != message.share) {
      const Field& field = setup().node.field;
      const Table& table = *job().table;
      Columns columns =
          columns_of(field, table, settings().blocks, *message.share).value_or(Columns());
      touched_.insert(message.share->covered.begin(), message.share->covered.end());
      std::deque<Bytes> buckets;
      for (uint32_t stripe = 0; stripe < table.stripes() && columns.size() < table.most_columns();
           ++stripe) {
        const auto slot = static_cast<uint32_t>(stripe * settings().blocks.nodes + self());
        if (!touched_.contains(slot))
          columns.push_back(
              {slot, view_of(field, buckets.emplace_back(table.opening(stripe)[self()]))});
      }
      std::ranges::sort(columns, {}, &Column::slot);
      padded_ = {message.share, setup().sign(share_of(field, table, message.round, columns))};
    }
    message.share = padded_.second;
  }

  // A peer takes shares only in the order of their rounds, so these go in place of the usual ones.
  std::vector<Letter> shift_shares(NodeId to, const msg::Share& honest, int64_t last) {
    const RowList segments = settings().protocol.relays() ? honest.share->covered : RowList();
    std::map<int64_t, SharePtr>& shares = shares_[segments];
    shares.erase(shares.begin(),
                 shares.lower_bound(std::max<int64_t>(0, std::min<int64_t>(last, honest.round))));
    if (!shares.contains(honest.round)) shares[honest.round] = spoiled(honest.share);
    std::vector<Letter> letters;
    int64_t& next = next_[to];
    for (next = std::max(next, std::min<int64_t>(last, honest.round));
         next <= last && next < job().feed->rounds(); ++next) {
      const auto round = static_cast<Round>(next);
      if (round > honest.round && !shares.contains(round))
        shares[round] = early_share(round, segments);
      if (shares[round]) {
        letters.push_back({to, msg::Share{round, {}, shares[round], honest.absent}, {}, true});
      } else if (round > honest.round) {
        break;
      }
    }
    return letters;
  }

  // Null if the round needs the result of the one before. Of a table, it can always claim nothing.
  SharePtr early_share(Round round, const RowList& segments) const {
    if (job().table) return setup().sign(share_of(setup().node.field, *job().table, round, {}));
    if (job().feed->is_ordered() || job().has_forgotten(round)) return nullptr;
    const auto rows = static_cast<uint32_t>(job().delta_of(round).rows(round));
    Share share{round, rows, segments, {}, {}, job().feed->inputs_digest(round)};
    share.values = values_of(slots_of(settings().blocks, self(), share), round);
    return setup().sign(std::move(share));
  }

  SharePtr spoiled(const SharePtr& honest) const {
    if (!manner_.is_wrong || honest->values.empty()) return honest;
    Share share = *honest;
    const View values = view_of(setup().node.field, share.values);
    setup().node.field.add(setup().node.field.element(1), values.col(values.cols - 1));
    return setup().sign(std::move(share));
  }

  Message make(const Letter& honest, Round round) const {
    const auto* own = std::get_if<msg::Share>(&honest.message);
    Message message = blank_message({manner_.type.value(), round}).value();
    if (auto* share = field_of<SharePtr>(message)) {
      Share moved = own != nullptr ? *spoiled(own->share) : Share();
      moved.round = round;
      *share = setup().sign(std::move(moved));
    } else if (auto* nodes = field_of<NodeList>(message)) {
      *nodes = setup().near_targets();
    }
    if (auto* slots = slots_in(message)) *slots = slots_to_fetch(honest.to, round);
    if (auto* request = std::get_if<msg::StateRequest>(&message)) {
      request->anchor = round;
    } else if (auto* exchange = field_of<ExchangeNumber>(message);
               exchange != nullptr && job().table) {
      *exchange = setup().random("exchange", round, honest.to).below(4);
    }
    if (auto* inputs = field_of<Bytes>(message); inputs != nullptr && own == nullptr)
      *inputs = std::get<msg::Ask>(honest.message).inputs;
    return message;
  }

  // As many as one message may ask for, or one if the message is repeated.
  RowList slots_to_fetch(NodeId peer, Round round) const {
    if (!job().table) return {peer};
    const size_t stripes = job().table->stripes();
    const size_t count = manner_.times > 1 ? 1 : std::min(stripes, job().table->most_columns());
    const size_t first = setup().random("fetch", round, peer).below(stripes - count + 1);
    RowList slots;
    for (size_t stripe = first; stripe < first + count; ++stripe)
      slots.push_back(static_cast<uint32_t>(stripe * settings().blocks.nodes + peer));
    return slots;
  }

  Manner manner_;
  /// Those that some peer may still be sent, by their segments under `relay` and then by round, and
  /// for each peer the round of the next.
  std::map<RowList, std::map<int64_t, SharePtr>> shares_;
  std::map<NodeId, int64_t> next_;
  std::pair<std::optional<Round>, SupplementPtr> supplement_;
  /// A table's last share with and without its padding, and the slots of all so far.
  std::pair<SharePtr, SharePtr> padded_;
  std::set<uint32_t> touched_;
};

void read_unasked(const Value& entry, size_t /*nodes*/, Script& script) {
  const size_t kind = entry.get("kind").choice(kind_names());
  script.rounds_ahead = entry.get("ahead").count();
  script.make =
      maker_of<Unasked>(Manner{kind < kKinds.size() ? std::optional(kKinds.at(kind)) : std::nullopt,
                               static_cast<int64_t>(entry.get("ahead").count()) -
                                   static_cast<int64_t>(entry.get("behind").count()),
                               entry.get("wrong").flag(), entry.get("times").count()});
}

// Windows are powers of two, and faults sit at their ends.
void draw_unasked(Dice& dice, const Arena& arena, Json& entry) {
  const bool is_table = arena.work == "ledger";
  entry["kind"] = dice.chance(0.3) ? dice.pick(kind_names())
                                   : dice.pick({"share", is_table ? "supplement" : "share",
                                                is_table ? "fetch" : "supplement"});
  if (entry["kind"] == "fetch" && dice.chance(0.5)) entry["times"] = dice.pick({8, 60, 500});
  if (dice.chance(0.5)) entry["wrong"] = true;
  const uint64_t edge = (std::bit_floor(arena.rounds) >> dice.pick({0, 0, 1, 2, 3}).get<int>()) + 1;
  if (entry["kind"] == "share" || dice.chance(0.4))
    entry[dice.chance(0.5) ? "ahead" : "behind"] =
        dice.chance(0.25) ? arena.rounds : edge - std::min(edge, dice.below(4));
}

const Registration kUnasked(
    {.name = "unasked",
     .does = "sends, in each round, a well-formed message that nobody asked for.",
     .fate = "suspected, or evicted if the message is wrong.",
     .keys = {ScenarioKey("kind", types::choice(kind_names()),
                          "The message. A `supplement` claims every row, or pads a table's share "
                          "with right buckets. A `share` goes in place of the usual one.")
                  .by_default("supplement"),
              ScenarioKey("ahead", types::whole(0, kFurthest),
                          "The message is for the round that comes so many later.")
                  .by_default(0U),
              ScenarioKey("behind", types::whole(0, kFurthest),
                          "The message is for the round that came so many earlier.")
                  .by_default(0U),
              ScenarioKey("times", types::whole(1, 10'000), "The message is sent so many times.")
                  .by_default(1U),
              ScenarioKey("wrong", types::flag(), "Whether the values in it are wrong.")
                  .by_default(false)},
     .read = read_unasked,
     .draw = draw_unasked,
     .draw_weight = 5});

}  // namespace
}  // namespace interpol
