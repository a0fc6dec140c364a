// What a node does with each kind of message.
#include "protocol/node.h"

namespace interpol {

bool Node::read_one_packet() {
  Peers& peers = context_.peers;
  const std::optional<Peers::Mail> mail = peers.next_mail();
  if (!mail) return false;
  const NodeId from = mail->from;
  const bool evicts = context_.settings.protocol.evicts();
  const std::optional<Message> message = decode(*mail->packet, context_.settings.nodes());
  if (!message) {
    if (evicts)
      peers.evict(from, std::min(current_, context_.job.rounds() - 1), UnreadableMessage{});
    return true;
  }
  const bool is_open = message->round == current_;
  switch (message->type) {
    case MessageType::kShare:
      // What we catch after our farewell could not be passed on, so we no longer look.
      if (phase_ != Phase::kParting) handle_share(from, mail->arrived, *message);
      break;
    case MessageType::kAsk:
      if (evicts) proofs_.handle_announcement(from, *message, false);
      break;
    case MessageType::kRejected:
      if (evicts) peers.note_dismissal(from);
      break;
    case MessageType::kEvidenceRequest:
      if (evicts) proofs_.handle_request(from, *message);
      break;
    case MessageType::kEvidence:
      if (evicts) proofs_.handle_evidence(from, *message, current_);
      break;
    case MessageType::kFinished:
      proofs_.handle_finished(from, *message);
      peers.settle(from, Debt::kFinished);
      break;
    case MessageType::kFetch:
    case MessageType::kColumns:
      if (evicts) handle_fetching(from, *message);
      break;
    case MessageType::kStopped:
      break;
    case MessageType::kFarewell:
      if (is_open) peers.settle(from, Debt::kFarewell);
      break;
  }
  return true;
}

void Node::handle_share(NodeId from, Time arrived, const Message& message) {
  const bool is_open = message.round == current_;
  if (context_.job.has_forgotten(message.round) ||
      message.share->inputs != context_.job.inputs_digest(message.round))
    return;
  if (is_open) context_.peers.settle(from, Debt::kShare);
  std::optional<Claim> claim = keeper_->examine(from, message);
  if (!claim) {
    if (!context_.checks()) return;
    if (is_open) {
      round_.verdicts[from] = kFailed;
    } else {
      context_.actions.emplace_back(LateShare{message.round, from, false});
    }
    // A sound share beside a malformed supplement would be false evidence.
    const bool is_in_share = !keeper_->examine(from, {.share = message.share});
    return reject(from, message.round, is_in_share ? message.share : nullptr, true);
  }
  // A coded round needs no particular peer, so none may hold it open.
  if (context_.settings.protocol.evicts())
    proofs_.handle_announcement(from, message, is_open && is_split());
  keeper_->note_view(from, message.absent);
  context_.peers.note_view(from, message.absent);
  allowance_.note_lag(from, message.lag);
  // Under any view, a peer's part is about the size of our own.
  if (is_open && message.supplement && round_.is_served)
    context_.peers.charge(from, message.supplement->rows.size() / (4 * (round_.served_rows() + 4)));
  if (is_open) {
    ++shares_heard_;
    last_sender_ = from;
    allowance_.hear_share(arrived, message.lag);
    collector_->add(std::move(*claim));
    return reject_caught();
  }
  const std::optional<bool> passed = keeper_->passes_late(*claim);
  if (passed) context_.actions.emplace_back(LateShare{message.round, from, *passed});
  if (passed == false) reject(from, message.round, message.share, false);
}

void Node::handle_fetching(NodeId from, const Message& message) {
  if (message.type == MessageType::kFetch) return void(keeper_->handle_fetching(from, message));
  if (phase_ == Phase::kParting || context_.job.has_forgotten(message.round) ||
      message.round >= context_.job.rounds())
    return;
  const bool is_malformed = !keeper_->examine(from, message);
  if (!is_malformed && keeper_->handle_fetching(from, message)) return;
  context_.actions.emplace_back(LateShare{message.round, from, false});
  reject(from, message.round, message.share, is_malformed);
}

void Node::reject(NodeId sender, Round round, const SharePtr& share, bool is_malformed) {
  if (context_.settings.protocol.evicts()) {
    proofs_.convict(sender, round, share, is_malformed);
  } else {
    context_.peers.send(sender, encode({MessageType::kRejected, round}));
  }
}

void Node::reject_caught() {
  for (const Catch& caught : std::exchange(round_.caught, {}))
    reject(caught.sender, round_.number, caught.share, false);
}

}  // namespace interpol
