#pragma once

#include "nodes/remote/shipping.h"
#include "nodes/scenario/plan.h"
#include "protocol/serving/remote_rows.h"

namespace interpol::remote {

/// The rows that one worker holds for its seat. The worker is sent its own block first. It is sent
/// an absent worker's rows only when a round wants them, and until it has them the front computes
/// those.
class RemoteHoldings final : public RemoteRows {
 public:
  /// `job` has the rows.
  RemoteHoldings(asio::io_context& io, const Plan& plan, const Job& job, NodeId seat)
      : io_(io), field_(*plan.data->field), blocks_(plan.settings.blocks), job_(job), seat_(seat) {}

  /// Starts afresh over a new link.
  void attach(const std::shared_ptr<Link>& link);
  void detach();
  /// Throws `InputError` for a reply that is malformed or was not due.
  void take(ByteSpan reply);

  bool has_block() const { return link_ && missing_block_rows_ == 0; }
  bool is_full() const { return shipping_ && shipping_->is_full(); }
  bool is_multiplying() const { return product_ && !product_->values; }
  /// Over this link.
  uint64_t held_bytes() const { return held_bytes_; }
  /// Over all links.
  uint64_t sent_bytes() const {
    return earlier_sent_bytes_ + (shipping_ ? shipping_->sent_bytes() : 0);
  }
  const Meter& meter() const { return meter_; }

  bool serve(size_t matrix, const RowList& covered, Served& served) override;
  void measure(Work& work) const override;

 private:
  struct HeldSlab {
    Digest name{};
    size_t rows = 0;
    uint64_t products = 0;
  };
  /// Where another node's row is.
  struct Place {
    enum class State : uint8_t { kAtHome, kOrdered, kHeld };

    State state = State::kAtHome;
    /// The first slot of its slab, and its own place in that slab.
    uint32_t slab = 0;
    uint32_t row = 0;
  };
  /// What the worker holds of one matrix. Slabs go by their first slots.
  struct Shelf {
    std::map<uint32_t, HeldSlab> block;
    std::map<uint32_t, HeldSlab> borrowed;
    /// By slot. It is empty until some row of another node is wanted.
    std::vector<Place> places;
  };
  /// The latest that the worker was asked for.
  struct Product {
    Round round = 0;
    size_t batch = 0;
    size_t height = 0;
    /// The other nodes' rows that it has, and the column of each.
    RowList covered = {};
    RowList columns = {};
    std::optional<Matrix> values = std::nullopt;
  };

  void shelve(const Shipping::Parcel& parcel);
  void order_missing(size_t matrix, const RowList& covered, size_t rows);
  void ask(size_t matrix, const RowList& covered, const Served& served);

  asio::io_context& io_;
  const Field& field_;
  const Blocks& blocks_;
  const Job& job_;
  const NodeId seat_;
  /// The next six are all of one link, and are empty while there is none.
  std::shared_ptr<Link> link_;
  std::optional<Shipping> shipping_;
  std::vector<Shelf> shelves_;
  std::optional<Product> product_;
  size_t missing_block_rows_ = 0;
  uint64_t held_bytes_ = 0;
  uint64_t earlier_sent_bytes_ = 0;
  uint64_t earlier_cpu_ns_ = 0;
  uint64_t multiplications_ = 0;
  Meter meter_;
};

}  // namespace interpol::remote
