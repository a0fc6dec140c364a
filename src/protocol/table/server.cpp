#include "protocol/table/server.h"

#include "support/sorted.h"

namespace interpol {

void Server::answer(NodeId from, Time arrived, const msg::Fetch& request) {
  const RowList& slots = request.slots;
  // A front that announces the rounds could make a node do any work, so it has no budget. It also
  // reads the state, and may ask for a stripe that the node's open round is about to add.
  const bool is_free = context_.settings.feeds(from) && context_.setup.job.feed->is_announced();
  const auto is_earned = [&] {
    return (slots.empty() || context_.stripe_of(slots.back()) < state_.shard.stripes()) &&
           budget.spend(from, slots.size(), arrived);
  };
  if (!context_.settings.serves(context_.self) || slots.size() > context_.table.most_columns() ||
      !(is_free || is_earned()))
    return context_.peers.charge(from, 1);
  RowList ready;
  RowList coming;
  for (const uint32_t slot : slots)
    (request.round == state_.journal.round() && lookup_.lacks(slot) ? coming : ready)
        .push_back(slot);
  if (!coming.empty()) held_[from] = united(held_[from], coming);
  // A request for nothing asks only whether this node has come so far.
  if (!ready.empty() || slots.empty()) send(from, request.round, ready);
}

void Server::release() {
  const Round round = state_.journal.round();
  const auto is_lacking = std::bind_front(&Lookup::lacks, &lookup_);
  if (!promised_.empty() && std::ranges::none_of(promised_, is_lacking)) {
    context_.peers.broadcast(
        encode(msg::Columns{round, share_for(round, promised_), lookup_.exchange()}));
    for (auto& [peer, slots] : held_) slots = without(slots, promised_);
    promised_.clear();
  }
  for (auto& [peer, slots] : held_) {
    RowList ready = slots;
    std::erase_if(ready, is_lacking);
    if (!ready.empty()) send(peer, round, ready);
    slots = without(slots, ready);
  }
  std::erase_if(held_, [](const auto& entry) { return entry.second.empty(); });
}

SharePtr Server::share_for(Round round, const RowList& slots) const {
  std::map<uint32_t, Bytes> found;
  for (const uint32_t slot : slots) {
    const Bytes* read = state_.recent.find(round, slot);
    const uint32_t sent = read != nullptr || state_.shard.has(slot)
                              ? slot
                              : context_.slot_of(context_.stripe_of(slot), context_.self);
    if (!found.contains(sent))
      found[sent] = read != nullptr ? *read : state_.shard.column(sent, round);
  }
  Columns columns;
  for (const auto& [slot, column] : found)
    columns.push_back({slot, view_of(context_.field, column)});
  return context_.sign(round, columns);
}

void Server::send(NodeId to, Round round, const RowList& slots) {
  if (msg::Fetch asked{round, slots}; !last_answer_.second || last_answer_.first != asked)
    last_answer_ = {std::move(asked), encode(msg::Columns{round, share_for(round, slots)})};
  context_.peers.send(to, last_answer_.second);
}

}  // namespace interpol
