#include "nodes/record/node_record.h"

#include <algorithm>

#include "net/frames.h"

namespace interpol {

void Usage::follow(const Work& work) {
  round_multiplications = work.multiplications - setup_multiplications;
  block_bytes = work.block_bytes;
  key_bytes = work.key_bytes;
  archive_bytes = work.archive_bytes;
  intake = work.intake;
  peak_storage_bytes = std::max(peak_storage_bytes, block_bytes + key_bytes + archive_bytes);
}

void Usage::count_round(const Store& store, Round round, size_t element_bytes) {
  const size_t rows = store.rows(round);
  solo_multiplications += store.products(rows) * store.batch(round);
  solo_bytes = store.layout().size_bytes(rows, store.products(rows), element_bytes);
}

void Usage::note(const Event& event, bool is_verifier) {
  const auto* end = std::get_if<RoundFinished>(&event);
  if (is_verifier ? end == nullptr || end->outputs.empty()
                  : !std::holds_alternative<RoundStarted>(event))
    return;
  first_round = std::min(first_round.value_or(UINT32_MAX), round_of(event));
  last_round = std::max(last_round.value_or(0), round_of(event));
}

void Usage::count_message(const Bytes& packet) {
  ++messages_sent;
  bytes_sent += wire_bytes(packet.size());
}

std::shared_ptr<const RoundTotals> Usage::totals() const {
  if (intake.exchanges == 0) return nullptr;
  return std::make_shared<const RoundTotals>(
      RoundTotals{intake, block_bytes + key_bytes + archive_bytes, round_seconds});
}

bool NodeRecord::has_fitting_verdicts(const RoundFinished& end) const {
  if (dimensions.marking == Marking::kEveryNode)
    return end.peers.empty() && end.verdicts.size() == dimensions.nodes;
  return end.verdicts.size() == end.peers.size() &&
         std::ranges::all_of(end.peers, [&](NodeId peer) { return peer < dimensions.nodes; });
}

void NodeRecord::mark(RoundRecord& round, NodeId peer, char verdict) {
  size_t place = peer;
  if (dimensions.marking == Marking::kPeersHeard) {
    place = std::ranges::lower_bound(peers, peer) - peers.begin();
    if (place == peers.size() || peers[place] != peer) {
      peers.insert(peers.begin() + static_cast<ptrdiff_t>(place), peer);
      for (RoundRecord& each : rounds) {
        if (each.verdicts.size() > place) each.verdicts.insert(place, 1, kUnchecked);
      }
    }
  }
  if (place >= round.verdicts.size()) round.verdicts.resize(count_letters(), kUnchecked);
  add_verdict(round.verdicts[place], verdict);
}

Verdicts NodeRecord::verdicts_in(size_t round) const {
  Verdicts verdicts = rounds[round].verdicts;
  verdicts.resize(count_letters(), kUnchecked);
  return verdicts;
}

void NodeRecord::add(Time time, Event event) {
  const Round number = round_of(event);
  if (dimensions.answered_rounds && number >= dimensions.rounds) {
    const auto* stall = std::get_if<Waiting>(&event);
    if ((std::holds_alternative<Evicted>(event) && peer_of(event) < dimensions.nodes) ||
        (stall != nullptr && stall->timeouts == 1 && number == dimensions.answered_rounds))
      incidents.push_back({time, std::move(event)});
    return;
  }
  const size_t first_output = dimensions.batches.start(std::min<size_t>(number, dimensions.rounds));
  auto* end = std::get_if<RoundFinished>(&event);
  if (end != nullptr && number >= dimensions.answered_rounds.value_or(UINT64_MAX)) return;
  // A live ledger shows its balances each time that it stops, and only the last of those count.
  if (end != nullptr && dimensions.answered_rounds && number + 1 < dimensions.rounds)
    end->outputs.resize(
        std::min(end->outputs.size(), dimensions.batches.start(number + 1) - first_output));
  const bool fits = number < dimensions.rounds && peer_of(event).value_or(0) < dimensions.nodes &&
                    (end == nullptr || (first_output + end->outputs.size() <= outputs.size() &&
                                        has_fitting_verdicts(*end)));
  if (!fits)
    refuse("this event is not from a run of {} nodes and {} rounds", dimensions.nodes,
           dimensions.rounds);
  RoundRecord& round = rounds[number];
  if (const auto* start = std::get_if<RoundStarted>(&event)) {
    if (round.finished) return;
    round.started = time;
    round.served_rows = static_cast<uint32_t>(start->served_rows);
  } else if (end != nullptr) {
    if (!round.finished) round.finished = time;
    if (!round.totals) round.totals = std::move(end->totals);
    if (!round.holdup) round.holdup = std::move(end->holdup);
    round.recomputed_rows += static_cast<uint32_t>(end->recomputed_rows);
    for (NodeId place = 0; place < end->verdicts.size(); ++place)
      mark(round, end->peers.empty() ? place : end->peers[place], end->verdicts[place]);
    std::ranges::move(end->outputs, outputs.begin() + static_cast<ptrdiff_t>(first_output));
  } else if (const auto* late = std::get_if<LateShare>(&event)) {
    mark(round, late->peer, late->passed ? kPassed : kFailed);
  } else {
    incidents.push_back({time, std::move(event)});
  }
}

void NodeRecord::add(const Usage& usage) {
  if (lives.empty() || lives.back().life != usage.life) lives.emplace_back();
  lives.back() = usage;
}

Usage NodeRecord::total() const {
  if (lives.empty()) return {.state = NodeState::kNeverStarted};
  Usage sum = lives.back();
  for (const Usage& earlier : std::span(lives).first(lives.size() - 1)) {
    sum.setup_multiplications += earlier.setup_multiplications;
    sum.round_multiplications += earlier.round_multiplications;
    sum.solo_multiplications += earlier.solo_multiplications;
    sum.setup_seconds += earlier.setup_seconds;
    sum.round_seconds += earlier.round_seconds;
    sum.messages_sent += earlier.messages_sent;
    sum.bytes_sent += earlier.bytes_sent;
    sum.intake.exchanges += earlier.intake.exchanges;
    sum.intake.state_bytes += earlier.intake.state_bytes;
    sum.intake.code_bytes += earlier.intake.code_bytes;
    sum.peak_storage_bytes = std::max(sum.peak_storage_bytes, earlier.peak_storage_bytes);
    sum.peak_rss_bytes = std::max(sum.peak_rss_bytes, earlier.peak_rss_bytes);
  }
  if (sum.state == NodeState::kRunning) sum.state = NodeState::kStoppedEarly;
  return sum;
}

uint64_t NodeRecord::recomputed_rows() const {
  uint64_t sum = 0;
  for (const RoundRecord& round : rounds) sum += round.recomputed_rows;
  return sum;
}

Time NodeRecord::last_output() const {
  Time last{};
  for (const RoundRecord& round : rounds) last = std::max(last, round.finished.value_or(last));
  return last;
}

std::vector<Evicted> NodeRecord::evictions() const {
  std::vector<Evicted> list = all<Evicted>();
  std::ranges::stable_sort(list, {}, &Evicted::peer);
  const auto is_same = [](const Evicted& one, const Evicted& other) {
    return one.peer == other.peer;
  };
  list.erase(std::unique(list.begin(), list.end(), is_same), list.end());
  return list;
}

}  // namespace interpol
