#pragma once

#include "protocol/table/decoder.h"

namespace interpol {

/// Gets the buckets of a table's enquiries, beside the rounds. It asks every peer for its column,
/// so an enquiry has no deadline to wait out, and no round waits for an enquiry.
class Enquirer {
 public:
  Enquirer(const TableContext& context, const TableState& state, Decoder& decoder)
      : context_(context), state_(state), decoder_(decoder) {}

  /// Takes up new enquiries, asks for what they lack, and answers those that are complete.
  void go_on();
  /// Is shown each checked bucket.
  void note_bucket(const FoundBucket& bucket);

 private:
  struct Order {
    std::weak_ptr<const Enquiry> enquiry;
    Round round = 0;
    /// Each slot that is still wanted, with its bucket's number.
    std::map<uint32_t, uint32_t> lacking = {};
    std::map<uint32_t, Bytes> found = {};
    /// The round that peers were last asked about.
    std::optional<Round> asked = std::nullopt;
  };

  void take_up(const std::shared_ptr<const Enquiry>& enquiry);
  bool has_expired(const Order& order) const;
  void fill(Order& order, FoundBucket bucket) const;
  void ask(Order& order);
  /// Returns true if the order is over.
  bool settle(Order& order);

  const TableContext& context_;
  const TableState& state_;
  Decoder& decoder_;
  std::vector<Order> orders_;
};

}  // namespace interpol
