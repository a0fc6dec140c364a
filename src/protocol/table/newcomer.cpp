#include "protocol/table/newcomer.h"

#include "support/sorted.h"

namespace interpol {
namespace {

// Enough to keep the links busy while one is being checked.
constexpr size_t kChunksAtOnce = 3;

}  // namespace

// A peer reads the request once it has come as far as the anchor, or as there are rounds.
void Newcomer::request(NodeId peer, RowList slots) const {
  const Round anchor = attempt_.anchor.round;
  const Round last = std::max<Round>(context_.setup.job.feed->rounds(), 1) - 1;
  context_.peers.send(peer,
                      encode(msg::StateRequest{std::min(anchor, last), anchor, std::move(slots)}));
}

void Newcomer::take(NodeId from, const msg::State& answer) {
  const auto& [round, digest] = attempt_.anchor;
  if (!attempt_.asked_at || answer.anchor != round || from >= context_.blocks.nodes ||
      context_.peers.is_evicted(from))
    return;
  if (!answer.manifest.empty()) {
    const bool is_right = Manifest::digest_of(round, answer.manifest) == digest;
    NodeList& side = is_right ? attempt_.holders : attempt_.dissenters;
    side = united(side, {from});
    if (is_right && !attempt_.manifest) attempt_.manifest = Manifest::decode(answer.manifest);
    return;
  }
  const Columns columns = context_.parse(*answer.share).value_or(Columns());
  for (Wanted& wanted : attempt_.wanted) {
    // The columns are not signed, so they convince nobody else.
    if (!wanted.chunk.take(from, columns))
      context_.peers.evict(from, std::min(round, context_.setup.job.feed->rounds() - 1),
                           BadShare());
  }
}

Time Newcomer::stretched(Time wait) const {
  constexpr unsigned kMostDoublings = 20;
  return std::min(wait * (1 << std::min(doublings_, kMostDoublings)),
                  wait + 4 * context_.retry_time());
}

// Asks every peer for the manifest, and gives the rest as long again as the first K took. Returns
// the end of that wait, or nothing once it is over.
std::optional<Time> Newcomer::await_holders() {
  const Time now = context_.waiter.now();
  const NodeList unheard = without(
      nodes_where(context_.blocks.nodes, std::bind_front(&Peers::is_reachable, &context_.peers)),
      united(attempt_.holders, attempt_.dissenters));
  // Fewer may do, since a holder can decode from cheaters that are silent only towards this node.
  constexpr unsigned kAskingsForAll = 2;
  if (attempt_.holders.size() >= (doublings_ < kAskingsForAll ? context_.blocks.data_blocks : 1)) {
    if (!attempt_.round_trip)
      attempt_.round_trip = std::max(now - attempt_.asked_at.value(), 2 * context_.settings.delay);
    const Time due = attempt_.asked_at.value() + 2 * *attempt_.round_trip;
    return unheard.empty() || context_.waiter.heard_until() >= due ? std::nullopt
                                                                   : std::optional(due);
  }
  const Time wait = 4 * context_.settings.delay + context_.retry_time() / 4;
  if (attempt_.asked_at && context_.waiter.heard_until() < *attempt_.asked_at + stretched(wait))
    return *attempt_.asked_at + stretched(wait);
  if (attempt_.asked_at) ++doublings_;
  attempt_.asked_at = now;
  for (const NodeId peer : unheard) request(peer, {});
  return now + stretched(wait);
}

bool Newcomer::is_usable(NodeId peer) const {
  return std::ranges::binary_search(attempt_.holders, peer) && context_.peers.is_reachable(peer) &&
         !std::ranges::binary_search(slow_, peer);
}

// The holders take turns by chunk, so one of them decodes each stripe for all its missing shards.
std::optional<NodeId> Newcomer::source_for(NodeId shard, size_t chunk) const {
  if (is_usable(shard)) return shard;
  const NodeList usable =
      nodes_where(context_.blocks.nodes, std::bind_front(&Newcomer::is_usable, this));
  if (usable.empty()) return std::nullopt;
  return usable[SeededRandom("helper", {context_.self, chunk}).below(usable.size())];
}

// If the slow peers are more than the code can do without, they cannot all be cheaters. Then the
// wait was too short, or messages were lost.
void Newcomer::note_slow(NodeId peer) {
  slow_ = united(slow_, {peer});
  if (slow_.size() < context_.spare_nodes() + (context_.settings.serves(context_.self) ? 0 : 1) &&
      source_for(0, 0))
    return;
  ++doublings_;
  slow_.clear();
  const NodeList all = all_nodes(context_.blocks.nodes);
  for (const NodeId other : without(all, united(attempt_.holders, attempt_.dissenters)))
    request(other, {});
}

// Gives each missing part a source that is not overdue. Returns when the next one is due.
Time Newcomer::ask_for_parts() {
  const Time now = context_.waiter.now();
  const size_t chunk = std::min<size_t>(chunk_stripes(context_), attempt_.manifest.value().stripes);
  const size_t buckets = attempt_.wanted.size() * chunk * context_.blocks.data_blocks;
  const Time wait = 2 * (attempt_.round_trip.value() +
                         static_cast<Time::rep>(buckets) * context_.settings.bucket_delay);
  NodeList overdue;
  for (Wanted& wanted : attempt_.wanted) {
    std::erase_if(wanted.sources, [&](const auto& entry) {
      const auto& [shard, source] = entry;
      if (!std::ranges::binary_search(wanted.chunk.missing(), shard)) return true;
      const bool is_overdue = context_.waiter.heard_until() >= source.due;
      if (is_overdue && is_usable(source.peer)) overdue = united(overdue, {source.peer});
      return is_overdue || !is_usable(source.peer);
    });
  }
  for (const NodeId peer : overdue) note_slow(peer);
  Time next = now + context_.retry_time();
  size_t number = attempt_.next_stripe / chunk - attempt_.wanted.size();
  for (Wanted& wanted : attempt_.wanted) {
    std::map<NodeId, RowList> requests;
    ++number;
    for (const NodeId shard : wanted.chunk.missing()) {
      const std::optional<NodeId> peer =
          wanted.sources.contains(shard) ? std::nullopt : source_for(shard, number);
      if (!peer) continue;
      wanted.sources[shard] = {*peer, now + stretched(*peer == shard ? wait : 2 * wait)};
      requests[*peer] = united(requests[*peer], wanted.chunk.expect(*peer, shard));
    }
    for (auto& [peer, slots] : requests) request(peer, std::move(slots));
    for (const auto& [shard, source] : wanted.sources) next = std::min(next, source.due);
  }
  return next;
}

void Newcomer::take_in_first_chunk() {
  Chunk& chunk = attempt_.wanted.front().chunk;
  for (size_t stripe = 0; stripe < chunk.stripes(); ++stripe)
    state_.add_stripe(chunk.take_stripe(stripe));
  state_.digest.value().add_chunk(chunk.sums());
  state_.columns_handled += chunk.stripes() * context_.blocks.data_blocks;
  attempt_.wanted.pop_front();
  progress_at_ = context_.waiter.now();
  timeouts_ = 0;
}

bool Newcomer::is_hopeless() const {
  const size_t others = nodes_where(context_.blocks.nodes, [&](NodeId peer) {
                          return peer != context_.self && !context_.peers.has_left(peer);
                        }).size();
  return others < context_.blocks.data_blocks && !context_.setup.job.feed->is_open_ended();
}

Obstacle Newcomer::obstacle() const {
  const size_t nodes = context_.blocks.nodes;
  const auto leaves_too_few = [&](const auto& is_out) {
    const size_t out = nodes_where(nodes, is_out).size();
    return out > 0 &&
           out + (context_.settings.serves(context_.self) ? 1 : 0) > context_.spare_nodes();
  };
  if (leaves_too_few([&](NodeId peer) { return context_.peers.is_evicted(peer); }))
    return Obstacle::kWrongState;
  if (leaves_too_few(
          [&](NodeId peer) { return std::ranges::binary_search(attempt_.dissenters, peer); }))
    return Obstacle::kOtherDigest;
  return have_passed_anchor_by(Table::kRoundsKept) ? Obstacle::kTooLate : Obstacle::kTooFewPeers;
}

// Whether more peers than can be cheating beside a newcomer say that they are so many rounds past
// the anchor.
bool Newcomer::have_passed_anchor_by(Round rounds) const {
  const auto has_passed = [&](NodeId peer) {
    return context_.peers.reached(peer) > attempt_.anchor.round + rounds;
  };
  return nodes_where(context_.blocks.nodes, has_passed).size() >=
         std::max<size_t>(1, context_.spare_nodes());
}

// Starts again from a later anchor. That costs nothing until K peers have sent the manifest, and
// after that it is done only once peers are forgetting the anchor's round.
void Newcomer::renew_anchor(bool has_timed_out) {
  const bool has_begun = attempt_.round_trip.has_value();
  if (!has_timed_out &&
      !have_passed_anchor_by(has_begun ? Table::kRoundsKept : 2 * Anchor::kInterval))
    return;
  const std::optional<Anchor> fresh = context_.setup.latest_anchor();
  const Round least = attempt_.anchor.round + (has_timed_out ? 0 : Anchor::kInterval);
  if (!fresh || !(has_begun ? fresh->has_outrun(attempt_.anchor.round) : fresh->round > least))
    return;
  context_.setup.job.feed->add(fresh->round - 1, {});
  attempt_ = {*fresh};
  slow_.clear();
}

Handover::Step Newcomer::step() {
  const Time now = context_.waiter.now();
  if (attempt_.next_stripe > 0 && attempt_.wanted.empty() &&
      attempt_.next_stripe == attempt_.manifest.value().stripes) {
    if (!context_.table.is_sound()) return Obstacle::kWrongRoot;
    state_.end_setup();
    return Handover::Joined{attempt_.anchor.round};
  }
  if (!attempt_.wanted.empty() && attempt_.wanted.front().chunk.missing().empty()) {
    take_in_first_chunk();
    return Handover::Working();
  }
  if (is_hopeless()) return obstacle();

  const auto waited = static_cast<Round>((now - progress_at_) / context_.retry_time());
  const bool has_timed_out = std::exchange(timeouts_, waited) < waited;
  renew_anchor(has_timed_out);

  std::optional<Time> due = attempt_.next_stripe == 0 ? await_holders() : std::nullopt;
  if (!due) {
    const Manifest& manifest = attempt_.manifest.value();
    if (attempt_.next_stripe == 0) state_.begin_setup(attempt_.anchor.round, manifest);
    const size_t shards = context_.blocks.data_blocks;
    const size_t chunk = chunk_stripes(context_);
    for (size_t& next = attempt_.next_stripe;
         attempt_.wanted.size() < kChunksAtOnce && next < manifest.stripes;
         next += attempt_.wanted.back().chunk.stripes())
      attempt_.wanted.push_back(
          {{context_, next, std::min<size_t>(chunk, manifest.stripes - next),
            std::span(manifest.digests).subspan(next / chunk * shards, shards)}});
    due = ask_for_parts();
  }
  return Handover::Awaiting{std::min(*due, progress_at_ + (waited + 1) * context_.retry_time()),
                            has_timed_out ? waited : 0};
}

}  // namespace interpol
