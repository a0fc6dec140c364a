#include "protocol/table/fetcher.h"

namespace interpol {
namespace {

// A stand-in may have to decode, which makes two hops beside the request and the answer.
constexpr int kHopsFromOwner = 2;
constexpr int kHopsFromStandIn = 4;
constexpr uint8_t kMostStandInsTried = 2;

}  // namespace

void Fetcher::begin_exchange(Round round) {
  round_ = round;
  wants_.clear();
  missed_ = 0;
  for (size_t i = 0; i < lookup_.slots().size(); ++i) {
    if (lookup_.is_at_hand(i)) continue;
    Want& want = wants_.emplace_back(Want{lookup_.slots()[i]});
    wait_for(want, context_.blocks.owner(want.slot), State::kExpected);
    if (!stand_ins_.is_source(want.source) || context_.settings.patience == Patience::kNone)
      try_next_source(want);
  }
  send_requests();
}

void Fetcher::wait_for(Want& want, NodeId source, State state) {
  want.source = source;
  want.state = state;
  want.wait = context_.waiter.begin_wait(is_from_owner(want) ? kHopsFromOwner : kHopsFromStandIn,
                                         lookup_.slots().size());
  if (state == State::kAsked) to_ask_[source].push_back(want.slot);
}

void Fetcher::try_next_source(Want& want) {
  missed_ += is_from_owner(want) ? 1 : 0;
  const bool may_wait =
      want.stand_ins_tried < kMostStandInsTried && context_.settings.patience != Patience::kNone;
  const NodeId next = may_wait ? stand_ins_.source_for(want.slot) : context_.self;
  if (next != context_.self)
    return wait_for(want, next,
                    stand_ins_.sends(next, want.slot) ? State::kExpected : State::kAsked);
  want.state = State::kDecoding;
  to_decode_.push_back(want.slot);
}

// Only an owner is sure to have the bucket. A stand-in may itself be waiting for a cheater.
void Fetcher::blame(const Want& want) {
  if (is_from_owner(want) && want.state == State::kExpected)
    return context_.peers.suspect(want.source, Lapse::kMissedDeadline);
  stand_ins_.doubt(want.source);
}

std::optional<Time> Fetcher::follow_up() {
  std::erase_if(wants_, [&](const Want& want) { return !lookup_.lacks(want.slot); });
  const auto is_missed = [&](const Want& want) {
    return want.state == State::kExpected && context_.peers.is_ahead(want.source, 0);
  };
  const Round majority_round = wants_.empty() ? 0 : context_.peers.majority_round();
  const auto deadline_of = [&](const Want& want) {
    return context_.waiter.deadline_of(want.wait, majority_round);
  };
  // All blame comes first, so that no bucket moves on to a source that has just failed.
  for (const Want& want : wants_) {
    if (want.state != State::kDecoding && !is_missed(want) &&
        context_.waiter.heard_until() >= deadline_of(want))
      blame(want);
  }
  std::optional<Time> next;
  for (Want& want : wants_) {
    if (want.state != State::kDecoding && !stand_ins_.is_source(want.source)) {
      if (!is_from_owner(want) && context_.peers.is_member(want.source)) ++want.stand_ins_tried;
      try_next_source(want);
    }
    // The source has gone on, so whatever it sent unasked was lost, or sent before this life.
    if (is_missed(want)) wait_for(want, want.source, State::kAsked);
    if (want.state != State::kDecoding)
      next = std::min(next.value_or(Time::max()), deadline_of(want));
  }
  send_requests();
  return next;
}

NodeList Fetcher::awaited_owners() const {
  std::vector<bool> is_awaited(context_.blocks.nodes);
  for (const Want& want : wants_) {
    if (want.state != State::kDecoding) is_awaited[context_.blocks.owner(want.slot)] = true;
  }
  return nodes_where(is_awaited.size(), [&](NodeId node) { return is_awaited[node]; });
}

void Fetcher::note_view(NodeId peer) {
  for (Want& want : wants_) {
    if (want.state == State::kExpected && want.source == peer && !is_from_owner(want) &&
        lookup_.lacks(want.slot) && !stand_ins_.sends(peer, want.slot)) {
      // The deadline stays, or a stand-in could put it off by changing its view.
      want.state = State::kAsked;
      to_ask_[peer].push_back(want.slot);
    }
  }
  send_requests();
}

void Fetcher::note_own_column(NodeId peer, uint32_t slot) {
  const uint32_t stripe = context_.stripe_of(slot);
  for (auto want = std::ranges::lower_bound(wants_, context_.slot_of(stripe, 0), {}, &Want::slot);
       want != wants_.end() && context_.stripe_of(want->slot) == stripe; ++want) {
    if (want->state == State::kAsked && want->source == peer && lookup_.lacks(want->slot) &&
        context_.peers.is_ahead(peer, 0))
      stand_ins_.doubt(peer);
  }
}

void Fetcher::send_requests() {
  for (auto& [peer, slots] : std::exchange(to_ask_, {}))
    requests_.send(peer, {round_, std::move(slots), lookup_.exchange()});
  decoder_.ask(round_, std::exchange(to_decode_, {}), lookup_.exchange());
}

}  // namespace interpol
