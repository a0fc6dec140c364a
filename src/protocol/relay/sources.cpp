#include "protocol/relay/sources.h"

#include <bit>

namespace interpol::relay {
namespace {

constexpr uint64_t bit_of(size_t rank) { return uint64_t{1} << rank; }

}  // namespace

Sources::Sources(const NodeSetup& setup, Contacts& contacts, std::vector<Action>& actions)
    : self_(setup.self),
      tree_(*setup.settings.blocks.tree),
      rounds_(setup.job.feed->rounds()),
      longest_lease_(std::min(kLongestLease, static_cast<Round>(2 * setup.settings.nodes() + 8))),
      contacts_(contacts),
      actions_(actions) {
  for (const Group sibling : tree_.all_siblings(self_))
    needs_.emplace(sibling, Need{tree_.source(self_, sibling, 0)});
}

void Sources::start_with(Round round) {
  for (auto& [sibling, need] : needs_) {
    need.timely_until = round;
    subscribe(need.first, sibling, round, kLongestLease);
  }
}

void Sources::begin_round(Round round, const std::function<bool(Group)>& has_rows) {
  round_ = round;
  for (auto& [sibling, need] : needs_) {
    need.had_missed = std::exchange(need.has_missed, false);
    need.latest = 0;
    need.asked = need.pending = 0;
    need.asked_at.reset();
    need.has_rows = has_rows(sibling);
    if (!need.has_rows) {
      // A source with nothing to send is as timely as it was.
      if (need.timely_until + 1 >= round) ++need.timely_until;
      continue;
    }
    if (!need.is_suspected) need.pending = bit_of(0);
    if (is_leased(need) && need.spare != kSelf) need.pending |= bit_of(need.spare);
  }
}

bool Sources::covers(Group sibling) const {
  const Need& need = needs_.at(sibling);
  return is_leased(need) && need.spare == kSelf;
}

void Sources::drop_hindered(Group sibling, Need& need) const {
  for (Ranks left = need.pending; left != 0; left &= left - 1) {
    const int rank = std::countr_zero(left);
    if (contacts_.hindrance(rank == 0 ? need.first : tree_.source(self_, sibling, rank)))
      need.pending &= ~bit_of(rank);
  }
}

std::optional<Time> Sources::pursue(Group sibling, Time now, const Pace::Times& times) {
  Need& need = needs_.at(sibling);
  drop_hindered(sibling, need);
  const bool is_block = tree_.level_of(sibling) == 0;
  while (true) {
    Time due = need.asked_at.value_or(times.began) + times.tick;
    if (!is_block) due = std::min(due, times.last_call);
    if (need.pending != 0 && now < due) return due;
    need.has_missed = true;
    if (need.is_orphan && need.asked != 0) break;
    if (ask_next(sibling, need)) {
      need.asked_at = now;
      continue;
    }
    // With nobody left to ask, even a suspected first source is worth waiting for.
    if (is_block || (need.pending & bit_of(0)) != 0 || contacts_.hindrance(need.first)) break;
    need.pending |= bit_of(0);
  }
  if (!is_block && !need.is_orphan && need.pending != 0 && now < times.deadline)
    return times.deadline;
  need.latest = kSelf;
  return std::nullopt;
}

// Returns false if no source is left, or if it is this node's own turn to stand in.
bool Sources::ask_next(Group sibling, Need& need) {
  const size_t others = tree_.count_sources(sibling) - 1;
  for (size_t tried = 0; tried < others; ++tried) {
    const Rank rank = need.cursor = static_cast<Rank>(need.cursor % others + 1);
    const NodeId source = tree_.source(self_, sibling, rank);
    if (source == self_) return false;
    if ((need.asked & bit_of(rank)) != 0 || (is_leased(need) && rank == need.spare) ||
        !contacts_.can_ask(source))
      continue;
    subscribe(source, sibling, round_, kAskedRounds);
    need.asked |= bit_of(rank);
    need.pending |= bit_of(rank);
    need.latest = rank;
    return true;
  }
  return false;
}

void Sources::subscribe(NodeId source, Group sibling, Round first, Round count) {
  if (first >= rounds_) return;
  contacts_.expect(source, first, count);
  contacts_.send(source, encode(msg::Subscribe{first, sibling, count}));
}

Sources::Census Sources::take_census(size_t level) const {
  Census census;
  for (const auto& [sibling, need] : needs_) {
    if (tree_.level_of(sibling) != level) continue;
    census.all += need.has_rows ? 1 : 0;
    const bool has_spare = level > 0 && is_leased(need);
    const NodeId source = has_spare ? tree_.source(self_, sibling, need.spare) : need.first;
    if (!need.has_rows || contacts_.hindrance(source)) continue;
    const Round next = contacts_.next_round(source);
    ++census.reachable;
    census.ahead += next > round_ + 1 ? 1 : 0;
    census.trailing += next > 0 && next <= round_ && round_ - next < kLongestLease ? 1 : 0;
  }
  return census;
}

void Sources::note_timely(Group sibling, Round round) {
  Round& until = needs_.at(sibling).timely_until;
  until = std::max(until, round + 1);
}

// The first source's share may come just after the round, and still be timely. So it has lapsed
// only if the node had to do without it, or if the share of the round before was not timely either.
void Sources::end_round(Group sibling, std::optional<NodeId> giver) {
  Need& need = needs_.at(sibling);
  const bool has_lapsed = need.timely_until < round_ + (need.has_missed ? 1 : 0) ||
                          contacts_.hindrance(need.first).has_value();
  if (giver) need.is_orphan = false;
  choose_spare(sibling, need, giver);
  if (has_lapsed && need.spare != 0 && need.lease_end <= round_ + kAskedRounds)
    renew_lease(sibling, need);
  review_first(need, has_lapsed);
}

// A spare keeps its place for as long as it is timely, so a cheater cannot take that place by being
// early. Otherwise the source that gave the rows takes it.
void Sources::choose_spare(Group sibling, Need& need, std::optional<NodeId> giver) {
  if (need.latest == kSelf && tree_.level_of(sibling) > 0) {
    need.is_orphan = true;
    return set_spare(need, 0);
  }
  if (need.latest == kSelf) return set_spare(need, kSelf);
  if (!giver || giver == need.first)
    return set_spare(need, need.spare != 0 ? need.spare : need.latest);
  if (need.spare == kSelf && is_leased(need)) return;
  const bool is_serving = is_leased(need) && need.spare != kSelf && !need.has_missed &&
                          !need.had_missed &&
                          contacts_.next_round(tree_.source(self_, sibling, need.spare)) >= round_;
  if (!is_serving)
    set_spare(need, static_cast<Rank>(tree_.rank_of(*giver, self_, sibling).value()));
}

void Sources::set_spare(Need& need, Rank spare) {
  if (std::exchange(need.spare, spare) != spare) need.lease_end = 0;
  if (spare != 0) need.cursor = spare == kSelf ? 0 : spare - 1;
}

void Sources::renew_lease(Group sibling, Need& need) {
  const Round doubled = contacts_.is_evicted(need.first) ? kLongestLease : 2 * need.lease_rounds;
  need.lease_rounds = static_cast<uint8_t>(std::min(doubled, longest_lease_));
  need.lease_end = round_ + 1 + need.lease_rounds;
  if (need.spare == kSelf) return;
  const NodeId spare = tree_.source(self_, sibling, need.spare);
  if (contacts_.can_ask(spare)) subscribe(spare, sibling, round_ + 1, need.lease_rounds);
}

void Sources::review_first(Need& need, bool has_lapsed) {
  if (contacts_.is_evicted(need.first)) {
    need.is_suspected = true;
  } else if (need.is_suspected) {
    need.is_suspected = has_lapsed || need.lease_end > round_ + 1;
    if (!need.is_suspected) actions_.emplace_back(Readmitted{round_, need.first});
  } else if (const std::optional<Lapse> hindrance = contacts_.hindrance(need.first);
             has_lapsed && (hindrance || contacts_.next_round(need.first) <= round_)) {
    need.is_suspected = true;
    actions_.emplace_back(
        Suspected{round_, need.first, hindrance.value_or(Lapse::kMissedDeadline)});
  }
}

}  // namespace interpol::relay
