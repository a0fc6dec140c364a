#pragma once

#include <deque>

#include "net/link.h"
#include "nodes/remote/wire.h"
#include "protocol/serving/stored_rows.h"

namespace interpol::remote {

/// Gets rows from this machine's disk to one worker over one link, a slab at a time. Each slab is
/// offered by its name first, so a worker that has it is not sent it again.
class Shipping {
 public:
  /// Some slots of one matrix.
  struct Order {
    size_t matrix = 0;
    RowList slots;
    /// About how large each slab is. Twice as much is under way at once.
    size_t slab_bytes = 0;
  };
  struct Parcel {
    size_t matrix = 0;
    RowList slots;
    Digest name{};
    /// How many multiplications one z takes, and how much memory the rows do.
    uint64_t products = 0;
    uint64_t bytes = 0;
  };

  /// `job` has the rows, and all but `link` must outlive this.
  Shipping(asio::io_context& io, const Job& job, const Field& field, const Blocks& blocks,
           std::shared_ptr<Link> link)
      : job_(job), field_(field), blocks_(blocks), link_(std::move(link)), rest_(io) {}

  void add(Order order);
  /// Takes the worker's reply about a slab, and returns the parcel once the worker holds it. After
  /// `kFull` nothing more is offered. Throws `InputError` if no such reply is due.
  std::optional<Parcel> take(Reply reply);

  bool is_full() const { return is_full_; }
  uint64_t sent_bytes() const { return sent_bytes_; }

 private:
  struct Underway {
    Parcel parcel;
    /// The request with the slab. It is null once that has been sent.
    Packet request;
  };

  void pack_later(Clock::duration pause);
  Underway pack_next();

  const Job& job_;
  const Field& field_;
  const Blocks& blocks_;
  std::shared_ptr<Link> link_;
  asio::steady_timer rest_;
  /// A timer's handler may be due already when this object goes.
  std::shared_ptr<void> alive_ = std::make_shared<int>();
  bool is_resting_ = false;
  bool is_full_ = false;
  std::deque<Order> orders_;
  /// How many slots of the first order have been packed.
  size_t packed_slots_ = 0;
  /// In the order of the replies that are due, with the sum of their parcels' bytes.
  std::deque<Underway> underway_;
  uint64_t underway_bytes_ = 0;
  uint64_t sent_bytes_ = 0;
};

}  // namespace interpol::remote
