#include "protocol/table/enquirer.h"

#include <ranges>

namespace interpol {

bool Enquirer::has_expired(const Order& order) const {
  return order.round < state_.journal.first_round();
}

void Enquirer::fill(Order& order, FoundBucket bucket) const {
  const auto wanted = order.lacking.extract(bucket.slot);
  if (wanted.empty() || has_expired(order)) return;
  state_.journal.carry(bucket.slot, bucket.round, order.round, bucket.content);
  order.found[wanted.mapped()] = trimmed(view_of(context_.field, bucket.content));
}

// Recent blocks have often read what is wanted, and then no peer need be asked.
void Enquirer::take_up(const std::shared_ptr<const Enquiry>& enquiry) {
  Order& order = orders_.emplace_back(Order{enquiry, enquiry->round});
  for (const uint32_t bucket : enquiry->buckets) {
    const uint32_t slot = context_.blocks.slot_of_row(bucket);
    order.lacking[slot] = bucket;
    if (const auto read = state_.recent.find_latest(slot))
      fill(order, {read->first, slot, *read->second});
  }
}

void Enquirer::note_bucket(const FoundBucket& bucket) {
  for (Order& order : orders_) {
    if (order.lacking.contains(bucket.slot)) fill(order, bucket);
  }
}

// Peers read no mail about a round that they have not opened, so this asks about the last one.
void Enquirer::ask(Order& order) {
  const Journal& journal = state_.journal;
  const auto slots = order.lacking | std::views::keys;
  const auto is_coming = [&](uint32_t slot) { return decoder_.is_decoding(*order.asked, slot); };
  if (journal.round() == journal.first_round() ||
      (order.asked && std::ranges::all_of(slots, is_coming)))
    return;
  order.asked = journal.round() - 1;
  decoder_.ask(*order.asked, {slots.begin(), slots.end()});
}

bool Enquirer::settle(Order& order) {
  const std::shared_ptr<const Enquiry> enquiry = order.enquiry.lock();
  if (enquiry && !has_expired(order) && !order.lacking.empty()) {
    ask(order);
    return false;
  }
  for (const uint32_t slot : order.lacking | std::views::keys) {
    if (order.asked) decoder_.cancel(*order.asked, slot);
  }
  if (has_expired(order)) order.found.clear();
  if (enquiry) enquiry->answer(std::move(order.found));
  return true;
}

void Enquirer::go_on() {
  for (const auto& each : std::exchange(context_.table.new_enquiries, {})) {
    if (const std::shared_ptr<const Enquiry> enquiry = each.lock()) take_up(enquiry);
  }
  for (auto order = orders_.begin(); order != orders_.end();)
    order = settle(*order) ? orders_.erase(order) : order + 1;
}

}  // namespace interpol
