#include "nodes/remote/shipping.h"

namespace interpol::remote {

void Shipping::add(Order order) {
  if (is_full_ || order.slots.empty()) return;
  orders_.push_back(std::move(order));
  pack_later({});
}

// A round's messages get their turn on the loop between any two slabs.
void Shipping::pack_later(Clock::duration pause) {
  if (orders_.empty() || underway_bytes_ >= 2 * orders_.front().slab_bytes ||
      std::exchange(is_resting_, true))
    return;
  rest_.expires_after(pause);
  rest_.async_wait([this, alive = std::weak_ptr(alive_)](ErrorCode) {
    if (alive.expired()) return;
    is_resting_ = false;
    if (orders_.empty()) return;
    const Clock::time_point began = Clock::now();
    const Parcel& parcel = underway_.emplace_back(pack_next()).parcel;
    underway_bytes_ += parcel.bytes;
    link_->send(make_packet(ByteWriter().put(Request::kOffer).put(parcel.name).take()), {});
    pack_later((Clock::now() - began) / 8);
  });
}

Shipping::Underway Shipping::pack_next() {
  // Sparse rows differ in size, so a slab is filled in steps.
  constexpr size_t kStepsPerSlab = 16;
  const Order& order = orders_.front();
  Delta& delta = *job_.matrices[order.matrix];
  StoredRows stored(field_, delta, blocks_);
  RowBlock block = stored.make_block(blocks_.owner(order.slots.front()));
  const size_t step =
      std::max<size_t>(1, stored.chunk_rows() * order.slab_bytes / kBufferBytes / kStepsPerSlab);
  const std::span<const uint32_t> rest = std::span(order.slots).subspan(packed_slots_);
  while (block.rows() < rest.size() && block.size_bytes() < order.slab_bytes)
    stored.append(rest.subspan(block.rows(), std::min(step, rest.size() - block.rows())), block);

  ByteWriter request;
  put_slab(request.put(Request::kSlab), field_, block.view());
  const ByteSpan packed = std::span(request.bytes()).subspan(sizeof(Request));
  if (packed.size() >= kLongestMessageBytes)
    fail("some rows of a sparse matrix are too long to be sent to a worker");
  Parcel parcel{order.matrix,
                {rest.begin(), rest.begin() + static_cast<ptrdiff_t>(block.rows())},
                name_of_slab(packed),
                block.view().products(),
                packed.size()};
  packed_slots_ = block.rows() == rest.size() ? 0 : packed_slots_ + block.rows();
  if (packed_slots_ == 0) orders_.pop_front();
  return {std::move(parcel), make_packet(request.take())};
}

std::optional<Shipping::Parcel> Shipping::take(Reply reply) {
  if (underway_.empty() || (reply != Reply::kHeld &&
                            reply != (underway_.front().request ? Reply::kMissing : Reply::kFull)))
    refuse("a reply that was not due");
  Underway first = std::move(underway_.front());
  underway_.pop_front();
  if (reply == Reply::kMissing) {
    sent_bytes_ += first.parcel.bytes;
    link_->send(std::exchange(first.request, nullptr), {});
    underway_.push_back(std::move(first));
    return std::nullopt;
  }
  underway_bytes_ -= first.parcel.bytes;
  is_full_ |= reply == Reply::kFull;
  if (is_full_) orders_.clear();
  pack_later({});
  return reply == Reply::kHeld ? std::optional(std::move(first.parcel)) : std::nullopt;
}

}  // namespace interpol::remote
