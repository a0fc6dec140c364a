#pragma once

#include <set>

#include "field/metered_field.h"
#include "protocol/participant.h"
#include "protocol/serving/stored_rows.h"

namespace interpol::relay {

/// All of a relaying node's arithmetic: its keys, its rows of Δ, and the w of its recent rounds.
///
/// The node has a Γ for each of its own groups and for each of their siblings. Λ and Γ never leave
/// this class; only yes or no does. A subclass does the multiplying, and this class decides what is
/// kept in memory, so that all subclasses count alike.
class Workings {
 public:
  explicit Workings(const NodeSetup& setup);
  virtual ~Workings() = default;

  /// Reads the node's own block and makes its keys.
  void prepare();
  Work work() const;
  const Field& field() const { return field_; }
  Interval rows(Round round, Group group) const {
    return tree_.rows(group, job_.delta_of(round).rows(round));
  }
  /// Returns the values of a share, unless they lack the form that the share's round demands.
  std::optional<ConstView> values_of(NodeId signer, const Share& share) const;

  // One round at a time, in order. Each of these is about the open round's w.

  void begin(Round round);
  /// Fills a segment by the node's own multiplications.
  void compute(Group group) { put(group, multiply(open_, group)); }
  /// Fills a segment with values that may be wrong.
  virtual void put(Group group, ConstView values) = 0;
  /// Checks a segment that has been filled.
  virtual bool passes(Group group) = 0;
  virtual Outputs finish() = 0;

  /// How many rounds' w are kept, for clients that are behind.
  Round rounds_kept() const { return rounds_kept_; }
  /// Every round from this one to the open one is kept.
  Round oldest_kept() const { return oldest_; }
  virtual Matrix segment(Round round, Group group) const = 0;
  /// Judges the claim of a piece of evidence, which may be from any round.
  bool is_wrong(Round round, Group group, ConstView values);

 protected:
  /// Where the rows of a segment are read from.
  enum class Place : uint8_t { kMemory, kJob };

  uint64_t count_products(size_t matrix, Group group) const;

  virtual void make_keys(size_t matrix) = 0;
  /// Loads a block that `multiply` will find in `Place::kMemory`.
  virtual void load(size_t matrix, Group block) = 0;
  /// Starts the open round's w, and drops those before `oldest_kept`.
  virtual void start() = 0;
  /// Makes that round's z, which the next two use.
  virtual void expand(Round round) = 0;
  virtual Matrix multiply(Round round, Group group, Place place) = 0;
  virtual bool check(Round round, Group group, ConstView values) = 0;
  /// Calls `expand` unless that round's z is at hand.
  void turn_to(Round round);

  const NodeId self_;
  const Settings& settings_;
  const GroupTree& tree_;
  const Job& job_;
  MeteredField field_;
  /// One for each matrix.
  std::vector<StoredRows> stored_;
  Round open_ = 0;

 private:
  Matrix multiply(Round round, Group group);
  uint64_t count_bytes(size_t matrix, Group group) const;

  Round rounds_kept_;
  Round oldest_ = UINT32_MAX;
  std::optional<Round> expanded_;
  /// The blocks in memory, by matrix. Those of other nodes stay within `most_borrowed_bytes`.
  std::set<std::pair<size_t, Group>> loaded_;
  uint64_t own_bytes_ = 0;
  uint64_t borrowed_bytes_ = 0;
  uint64_t key_bytes_ = 0;
  uint64_t bytes_read_ = 0;
};

/// Returns workings with real keys, or else those that use the setup's `true_products`.
std::unique_ptr<Workings> make_workings(const NodeSetup& setup);
std::unique_ptr<Workings> make_keyed_workings(const NodeSetup& setup);
std::unique_ptr<Workings> make_compared_workings(const NodeSetup& setup);

}  // namespace interpol::relay
