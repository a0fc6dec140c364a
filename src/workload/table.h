#pragma once

#include <map>
#include <variant>

#include "scheme/node_id.h"
#include "workload/storage.h"
#include "workload/store.h"

namespace interpol {

/// What one round did to a table. Row i of `differences` was added to `buckets[i]`, from its
/// element `positions[i]` on. The buckets ascend.
struct Edits {
  RowList buckets;
  RowList positions;
  Matrix differences;
};

/// Some buckets of a table that are wanted outside its rounds, as they were before `round`.
struct Enquiry {
  Round round = 0;
  /// They ascend.
  RowList buckets;
  /// Gets all of them once they have passed their checks, or none if the round is forgotten first.
  std::function<void(std::map<uint32_t, Bytes>)> answer;
};

/// A Δ whose columns, the *buckets*, are looked up and changed in place: each z is a unit vector.
/// Bucket s·K + i is in stripe s of shard i. A bucket is held as the bytes of its elements, and
/// goes on with zeros for ever.
///
/// Its `rows` are the most elements that a bucket has.
class Table : public Store {
 public:
  /// A node answers for so many rounds before its own.
  static constexpr Round kRoundsKept = 64;
  /// It slows down for a peer that is so many behind. Otherwise it could forget a round that the
  /// peer still has to ask about, or has a proof from.
  static constexpr Round kMostLead = 8;
  /// It goes no further than this beyond the K-th furthest node, and beyond what its disk has. Both
  /// together are within the age that a node may return with, so nodes that die can meet again.
  static constexpr Round kMostLeadOverQuorum = 24;
  static constexpr Round kMostLeadOverDisk = 24;
  static constexpr size_t kStripesRepairedAtOnce = 64;
  /// Setup commits so often, because changes wait in memory until then.
  static constexpr size_t kStripesPerCommit = 2048;

  struct Outline {
    size_t rows = 0;
    /// At the start.
    size_t stripes = 0;
    /// In one exchange, and so in one message.
    size_t most_touched = 0;
    size_t most_stripes = 0;
  };
  /// The round needs these buckets too, ascending. It has been given none of them.
  struct More {
    RowList buckets;
  };
  struct Applied {
    Outputs outputs;
    Edits edits;
  };

  /// In a message, a column also takes a length and a slot.
  explicit Table(const Outline& outline)
      : Store({outline.rows, outline.rows + 2}), outline_(outline) {}

  /// Finishing a round may add some. They were empty before it.
  size_t stripes() const { return outline_.stripes; }
  size_t most_stripes() const { return outline_.most_stripes; }
  size_t most_touched() const { return outline_.most_touched; }
  size_t most_columns() const { return std::max(most_touched(), kStripesRepairedAtOnce); }

  /// The first round that has not been applied.
  Round next_round() const { return next_; }
  /// Of all but the open round and the `kRoundsKept` before it, as far as the node was there.
  bool has_forgotten(Round round) const {
    return round > next_ || round < first_ || next_ - round > kRoundsKept;
  }
  /// Before setup, gives the table a place for what it keeps beside its buckets.
  void keep_in(Storage& storage) { storage_ = &storage; }
  /// The K buckets of a stripe as they were before the first round.
  virtual std::vector<Bytes> opening(uint32_t stripe) const = 0;
  /// Is shown each bucket once, in order, as the node sets up.
  virtual void learn(ByteSpan /*bucket*/) {}
  /// Traffic for such a bucket is counted apart.
  virtual bool holds_code(uint32_t /*bucket*/) const { return false; }

  // For a node that starts later than the first round.
  /// All that the next round needs beside the buckets. It is the same on every honest node.
  virtual Bytes memory() const { return {}; }
  /// Starts again before `round`, with the edits since `first`. The node goes on to `learn` each
  /// bucket, or to `load`.
  void resume(Round first, Round round, size_t stripes, ByteSpan memory) {
    first_ = first;
    next_ = round;
    outline_.stripes = stripes;
    recall(memory);
  }
  /// Stores what the table has learned from buckets since the last call.
  virtual void save() {}
  virtual void load() {}
  /// After a newcomer has learned every bucket: whether they can be the true state, as far as the
  /// table itself can tell.
  virtual bool is_sound() const { return true; }

  // A round is one or more *exchanges*, in each of which the node gets some buckets. All honest
  // nodes need the same ones, so owners send them unasked.

  /// Those of the open round's first exchange, ascending.
  virtual const RowList& touched(Round round) = 0;
  /// Is given the buckets of the latest exchange.
  virtual std::variant<More, Applied> apply(const Field& field, Round round,
                                            std::span<const Bytes> buckets) = 0;

  /// A node takes these up at its next step, and goes on with each for as long as the enquiry
  /// lives.
  std::vector<std::weak_ptr<const Enquiry>> new_enquiries;

 protected:
  virtual void recall(ByteSpan /*memory*/) {}
  Storage& storage() const { return *storage_; }

  Outline outline_;
  Round next_ = 0;

 private:
  /// The earliest round whose edits the node has ever had.
  Round first_ = 0;
  Storage* storage_ = nullptr;
};

}  // namespace interpol
