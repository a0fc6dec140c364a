#pragma once

#include "protocol/serving/supplier.h"
#include "protocol/verifying/checker.h"
#include "protocol/verifying/keyring.h"
#include "scheme/cover_order.h"

namespace interpol {

/// Turns one round's shares of a matrix into w. This is where the protocols differ.
class Collector {
 public:
  /// All of it must outlive the collector.
  struct Setup {
    NodeId self;
    const Settings& settings;
    const Field& field;
    const Served& served;
    /// For what is missing or wrong.
    Holdings& holdings;
    /// Null if the node checks nothing.
    Keyring* keys;
    Findings& findings;
  };

  virtual ~Collector() = default;

  /// Takes at most one share from each peer.
  virtual void add(Claim claim) = 0;
  /// Whether the round can close without waiting for the remaining shares.
  virtual bool has_enough() const { return false; }
  /// Computes a little of what is still missing. False if there is nothing that it could.
  virtual bool compute_ahead() { return false; }
  /// w, with the node itself computing what is missing or wrong. Empty only for a protocol that
  /// never recomputes.
  virtual std::optional<Matrix> close() = 0;
};

/// For blocks that are split, and for all others, which have one height.
std::unique_ptr<Collector> make_split_collector(const Collector::Setup& setup,
                                                const NodeList& absent, const CoverOrder& order);
std::unique_ptr<Collector> make_redundant_collector(const Collector::Setup& setup);

}  // namespace interpol
