// What a node does after the last round: it exchanges the last evidence, and meanwhile computes the
// rounds that it skipped.
#include "protocol/node.h"

namespace interpol {

void Node::begin_closing(Time now) {
  if (has_stopped_ && context_.job.table() != nullptr)
    context_.peers.broadcast(encode({MessageType::kStopped, current_}));
  if (!context_.checks() && !context_.peers.has_followers()) return enter(Phase::kFillingIn);
  context_.peers.open_closing();
  const Packet finished = encode({MessageType::kFinished, current_, proofs_.proven()});
  if (is_front()) {
    // Even a node that it has evicted must hear that there will be no more rounds.
    for (NodeId node = 0; node < context_.self; ++node)
      context_.actions.emplace_back(Send{node, finished});
  } else {
    context_.peers.broadcast(finished);
    context_.peers.tell_followers(finished);
  }
  enter(context_.checks() ? Phase::kDraining : Phase::kFillingIn);
  closing_ends_ = now + context_.settings.timeout;
}

bool Node::drain(Time now) {
  while (read_one_packet()) {
  }
  if (context_.peers.anyone_owes(Debt::kFinished) && must_wait_until(closing_ends_))
    return fill_in();
  proofs_.hand_over_proofs();
  context_.peers.broadcast(encode({MessageType::kFarewell, current_}));
  enter(Phase::kParting);
  // A peer that began closing a little later may still be waiting for someone else.
  closing_ends_ = std::max(now, closing_ends_) + context_.settings.timeout / 2;
  return true;
}

bool Node::part(Time now) {
  const size_t proofs = proofs_.proven().size();
  while (read_one_packet()) {
  }
  // More proofs may be on their way. Only one that has been checked renews the wait, so each
  // renewal costs a cheater its place.
  if (proofs_.proven().size() > proofs)
    closing_ends_ = std::max(closing_ends_, now + context_.settings.timeout / 2);
  if (context_.peers.anyone_owes(Debt::kFarewell) && must_wait_until(closing_ends_))
    return fill_in();
  enter(Phase::kFillingIn);
  return true;
}

bool Node::fill_in() {
  if (skipped_.empty()) return false;
  if (const Round round = skipped_.front().first++; !context_.job.has_forgotten(round)) {
    start_round(round, true);
    finish_round();
  }
  if (skipped_.front().first == skipped_.front().second) skipped_.pop_front();
  return true;
}

}  // namespace interpol
