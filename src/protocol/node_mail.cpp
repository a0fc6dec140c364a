// What a node does with each kind of message.
#include "protocol/node.h"

namespace interpol {

bool Node::read_one_packet() {
  Peers& peers = context_.peers;
  const std::optional<Peers::Mail> mail = peers.next_mail();
  if (!mail) return false;
  const NodeId from = mail->from;
  const bool evicts = context_.settings.protocol.evicts;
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
      if (phase_ != Phase::kParting) handle_share(from, *message);
      break;
    case MessageType::kSupplement:
      if (is_open && peers.owes(from, Debt::kSupplement)) handle_share(from, *message);
      break;
    case MessageType::kDeclined:
      if (is_open) peers.settle(from, Debt::kSupplement);
      break;
    case MessageType::kRejected:
      if (evicts) peers.note_dismissal(from);
      break;
    case MessageType::kEvidenceRequest:
      if (evicts) court_.handle_request(from, *message);
      break;
    case MessageType::kEvidence:
      if (evicts) court_.handle_evidence(from, *message, current_);
      break;
    case MessageType::kFinished:
      court_.handle_finished(from, *message);
      peers.settle(from, Debt::kFinished);
      break;
    case MessageType::kFarewell:
      if (is_open) peers.settle(from, Debt::kFarewell);
      break;
  }
  return true;
}

void Node::handle_share(NodeId from, const Message& message) {
  const bool is_open = message.round == current_;
  const bool is_supplement = message.type == MessageType::kSupplement;
  if (is_open) context_.peers.settle(from, is_supplement ? Debt::kSupplement : Debt::kShare);
  const std::optional<ConstView> values = context_.stored.values_of(from, *message.share);
  if (!values) {
    if (!context_.keys) return;
    if (is_open) {
      round_.verdicts[from] = kFailed;
    } else {
      context_.actions.emplace_back(LateShare{message.round, from, false});
    }
    return reject(from, message.share, true);
  }
  if (!is_supplement) {
    if (context_.settings.protocol.evicts) court_.handle_announcement(from, message, current_);
    if (is_open) supplier_.serve(round_, from, message.share->absent);
  }
  const Claim claim{from, message.share, *values};
  if (!is_open) return check_late(claim);
  ++shares_heard_;
  collector_->add(claim);
  reject_caught();
}

void Node::check_late(const Claim& claim) {
  const Round round = claim.share->round;
  const size_t height = context_.settings.blocks.height(claim.sender, claim.share->rows);
  if (!context_.keys || height == 0) return;
  if (!late_z_ || late_z_->first != round)
    late_z_.emplace(round, context_.job.expand(context_.field, round));
  const bool passed =
      context_.keys->passes_block(claim.sender, late_z_->second, claim.values.col_range(0, height));
  context_.actions.emplace_back(LateShare{round, claim.sender, passed});
  if (!passed) reject(claim.sender, claim.share, false);
}

void Node::reject(NodeId sender, const SharePtr& share, bool is_malformed) {
  if (context_.settings.protocol.evicts) {
    court_.convict(sender, share, is_malformed);
  } else {
    context_.peers.send(sender, encode({MessageType::kRejected, share->round}));
  }
}

void Node::reject_caught() {
  for (const Claim& claim : std::exchange(round_.caught, {}))
    reject(claim.sender, claim.share, false);
}

}  // namespace interpol
