#include "protocol/table/newcomer.h"

#include "support/sorted.h"

namespace interpol {
namespace {

// Enough to keep the links busy while one is being checked.
constexpr size_t kChunksAtOnce = 3;

}  // namespace

Newcomer::Newcomer(const NodeSetup& setup, const Field& field, Peers& peers, TableState& state,
                   const Anchor& anchor)
    : settings_(setup.settings),
      blocks_(settings_.blocks),
      job_(setup.job),
      field_(field),
      peers_(peers),
      state_(state),
      anchor_(anchor),
      chunk_stripes_(chunk_stripes(*job_.table, field.element_bytes())) {}

// The slow ones come last.
NodeList Newcomer::sources() const {
  NodeList list =
      nodes_where(blocks_.nodes, [&](NodeId peer) { return peers_.is_reachable(peer); });
  std::ranges::stable_partition(
      list, [&](NodeId peer) { return !std::ranges::binary_search(slow_, peer); });
  return list;
}

// A peer reads it once it has come as far as the anchor, or as there are rounds.
void Newcomer::send_request(NodeId peer, RowList slots) {
  const Round round = std::min(anchor_.round, std::max<Round>(job_.feed->rounds(), 1) - 1);
  peers_.send(peer, encode(msg::StateRequest{round, anchor_.round, std::move(slots)}));
}

// One peer is enough if it answers.
void Newcomer::ask_for_manifest() {
  for (const NodeId peer : sources()) {
    if (!asked_for_manifest_.empty() && retries_ == 0 && dissenters_.empty()) return;
    if (std::ranges::binary_search(united(asked_for_manifest_, dissenters_), peer)) continue;
    asked_for_manifest_ = united(asked_for_manifest_, {peer});
    send_request(peer, {});
  }
}

// As many columns as there are shards missing, and one more if those are not all right.
void Newcomer::ask_for(Wanted& wanted) {
  const Chunk& chunk = wanted.chunk;
  const auto is_asked = [&](NodeId peer) { return std::ranges::binary_search(wanted.asked, peer); };
  const NodeList all = sources();
  const size_t on_their_way =
      std::ranges::count_if(all, [&](NodeId peer) { return is_asked(peer) && !chunk.has(peer); });
  const size_t coded = nodes_where(blocks_.nodes, [&](NodeId peer) {
                         return blocks_.is_parity(peer) && chunk.has(peer);
                       }).size();
  size_t needed = chunk.is_stuck() ? 1 : chunk.missing().size() - coded;
  if (retries_ > 0) needed = blocks_.nodes;
  needed -= std::min(needed, on_their_way);
  for (const NodeId peer : all) {
    if (needed == 0 || is_asked(peer) || chunk.has(peer)) continue;
    wanted.asked = united(wanted.asked, {peer});
    send_request(peer, chunk.lacking_from(peer));
    --needed;
  }
}

void Newcomer::take(NodeId from, const msg::State& answer) {
  if (answer.anchor != anchor_.round || from >= blocks_.nodes || peers_.is_evicted(from)) return;
  if (answer.manifest.empty()) {
    const Columns columns =
        columns_of(field_, *job_.table, blocks_, *answer.share).value_or(Columns());
    for (Wanted& wanted : wanted_) wanted.chunk.take(from, columns);
  } else if (!manifest_ && Manifest::digest_of(anchor_.round, answer.manifest) == anchor_.digest) {
    state_.begin_setup(anchor_.round, manifest_.emplace(Manifest::decode(answer.manifest)));
  } else if (!manifest_) {
    dissenters_ = united(dissenters_, {from});
  }
}

bool Newcomer::gather() {
  const size_t shards = blocks_.data_blocks;
  for (; wanted_.size() < kChunksAtOnce && next_stripe_ < manifest_->stripes;
       next_stripe_ += wanted_.back().chunk.stripes()) {
    wanted_.push_back(
        {{field_, blocks_, next_stripe_,
          std::min<size_t>(chunk_stripes_, manifest_->stripes - next_stripe_),
          std::span(manifest_->digests).subspan(next_stripe_ / chunk_stripes_ * shards, shards)}});
  }
  for (Wanted& wanted : wanted_) {
    // The columns are not signed, so they convince nobody else.
    for (const NodeId liar : wanted.chunk.is_whole() ? NodeList() : wanted.chunk.settle())
      peers_.evict(liar, std::min(anchor_.round, job_.feed->rounds() - 1), BadShare());
    if (!wanted.chunk.is_whole()) ask_for(wanted);
  }
  Chunk& chunk = wanted_.front().chunk;
  if (!chunk.is_whole()) return false;
  for (size_t stripe = 0; stripe < chunk.stripes(); ++stripe)
    state_.add_stripe(chunk.take_stripe(stripe));
  state_.digest.value().add_chunk(chunk.sums());
  state_.columns_handled += chunk.stripes() * shards;
  wanted_.pop_front();
  return true;
}

std::optional<Obstacle> Newcomer::find_obstacle() const {
  const NodeList others = without(all_nodes(blocks_.nodes), {peers_.self()});
  const auto count = [&](const auto& test) {
    return static_cast<size_t>(std::ranges::count_if(others, test));
  };
  const auto too_few = [&](size_t lost) { return others.size() - lost < blocks_.data_blocks; };
  if (others.size() < blocks_.data_blocks) return Obstacle::kTooFewPeers;
  if (too_few(count([&](NodeId peer) { return peers_.is_evicted(peer); })))
    return Obstacle::kWrongState;
  if (too_few(count([&](NodeId peer) { return peers_.has_left(peer); })))
    return Obstacle::kTooFewPeers;
  if (!manifest_ && too_few(dissenters_.size())) return Obstacle::kOtherDigest;
  if (retries_ > 1 && too_few(count([&](NodeId peer) {
        return peers_.is_ahead(peer, anchor_.round + Table::kRoundsKept);
      })))
    return Obstacle::kTooLate;
  return std::nullopt;
}

// First it asks everyone else too. After that, requests or answers may have been lost.
void Newcomer::ask_again() {
  if (!wanted_.empty()) {
    const Wanted& first = wanted_.front();
    for (const NodeId peer : first.asked) {
      if (!first.chunk.has(peer)) slow_ = united(slow_, {peer});
    }
  }
  if (++retries_ == 1) return;
  asked_for_manifest_.clear();
  for (Wanted& wanted : wanted_) wanted.asked.clear();
}

Handover::Step Newcomer::step(Time now, Time heard_until) {
  constexpr unsigned kMostDoublings = 4;
  if (manifest_ && wanted_.empty() && next_stripe_ == manifest_->stripes) {
    state_.end_setup();
    return Handover::Joined();
  }
  const bool is_overdue = due_ && heard_until >= *due_;
  if (is_overdue) ask_again();
  // Only a whole chunk renews the wait, or a peer could draw it out a column at a time.
  const bool has_just_begun = manifest_ && next_stripe_ == 0;
  if (has_just_begun) retries_ = 0;
  if (!manifest_) ask_for_manifest();
  if ((manifest_ && gather()) || has_just_begun) {
    due_.reset();
    retries_ = timeouts_ = 0;
    return Handover::Working();
  }
  if (const std::optional<Obstacle> obstacle = find_obstacle()) return *obstacle;
  if (!due_) quiet_since_ = now;
  if (due_ && !is_overdue) return Handover::Awaiting{*due_};
  const Time timeout = std::max<Time>(settings_.timeout, std::chrono::seconds(1));
  due_ = now + (4 * settings_.delay + timeout / 4) * (1 << std::min(retries_, kMostDoublings));
  const auto waited = static_cast<Round>((now - quiet_since_) / timeout);
  return Handover::Awaiting{*due_, std::exchange(timeouts_, waited) < waited ? waited : 0};
}

}  // namespace interpol
