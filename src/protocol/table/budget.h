#pragma once

#include "protocol/table/context.h"

namespace interpol {

/// How many columns a node sends each peer on request. Without a budget, a cheater could fetch the
/// whole shard in every round.
class Budget {
 public:
  explicit Budget(const TableContext& context)
      : context_(context), accounts_(context.settings.nodes()) {}

  void begin_round() { ++rounds_; }

  /// Credits an exchange of so many buckets, of which their owners failed to send `missed`. A peer
  /// earns what an owner sends it anyway, and twice a stand-in's part of the decoding. At first it
  /// earns enough to decode half the buckets, and so has savings for a time of trouble. A peer with
  /// no patience decodes them all.
  void earn(size_t buckets, size_t missed) {
    const auto shards = static_cast<double>(context_.blocks.data_blocks);
    const double part = context_.settings.patience == Patience::kNone ? 1
                        : rounds_ <= Table::kRoundsKept               ? std::max(0.5, 1 / shards)
                                                                      : 1 / shards;
    earned_ += static_cast<double>(buckets) * part + 2 * static_cast<double>(missed) / shards +
               (buckets + missed > 0 ? kRequestCost : 0);
  }

  /// Lets each peer decode about three times its part of all stripes, and `more`, since an owner
  /// has been lost or a node is joining. It does not add to what is left from the last time.
  void allow_rebuilding(size_t more = 0) {
    const size_t columns =
        3 * context_.table.stripes() / context_.blocks.data_blocks + more + kSpareColumns;
    for (Account& account : accounts_)
      account.bonus = std::max(account.bonus, static_cast<double>(columns));
  }

  /// Gives a node that the operator has announced enough to catch up.
  void welcome(NodeId peer) { accounts_[peer].spent = 0; }

  /// Returns false if the request is to be refused. A peer that has not been served for half the
  /// time between retries always is, or a table could stop for good.
  bool spend(NodeId peer, size_t columns, Time now) {
    Account& account = accounts_[peer];
    const double cost = static_cast<double>(columns) + kRequestCost;
    if (cost <= account.bonus) {
      account.bonus -= cost;
    } else if (account.spent + cost <= earned_) {
      account.spent += cost;
    } else if (now - account.last_served < context_.retry_time() / 2) {
      return false;
    }
    account.last_served = now;
    return true;
  }

 private:
  /// What a message's heading and signature count for, in columns.
  static constexpr double kRequestCost = 0.5;
  /// A stand-in's part of a small exchange varies by about so much.
  static constexpr size_t kSpareColumns = 8;

  struct Account {
    /// At most `earned_`.
    double spent = 0;
    double bonus = kSpareColumns;
    Time last_served{};
  };

  const TableContext& context_;
  std::vector<Account> accounts_;
  /// Every peer earns the same.
  double earned_ = 0;
  size_t rounds_ = 0;
};

}  // namespace interpol
