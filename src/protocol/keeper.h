#pragma once

#include "protocol/verifying/collector.h"

namespace interpol {

/// All of a node that depends on how it keeps its part of Δ: as rows of a matrix, or as a shard of
/// a table. `Node` has the rest: rounds, waiting, suspicion and evidence.
class Keeper {
 public:
  virtual ~Keeper() = default;

  /// Reads the node's part and makes its keys.
  virtual void prepare() = 0;
  /// Sets the sizes of what is held.
  virtual void measure(Work& work) const = 0;

  virtual void note_view(NodeId /*peer*/, const NodeList& /*absent*/) {}
  virtual OpenRound begin_round(Round number) = 0;
  /// Computes the node's own share.
  virtual void serve(OpenRound& round) = 0;
  /// Adds what the views ask of it for absent nodes.
  virtual void cover(OpenRound& round) = 0;
  virtual void broadcast(const OpenRound& round, Message heading) = 0;
  virtual std::unique_ptr<Collector> make_collector(OpenRound& round) = 0;
  /// Closes the collector. Empty if the round cannot be finished.
  virtual std::optional<Outputs> finish(OpenRound& round, Collector& collector,
                                        bool any_to_come) = 0;

  /// Empty if the message does not have the form that its round demands.
  virtual std::optional<Claim> examine(NodeId from, const Message& message) const = 0;
  /// For a share whose round has finished. Empty if it was not checked.
  virtual std::optional<bool> passes_late(const Claim& claim) = 0;
  /// For evidence. Empty if the node cannot be sure enough to blame either side.
  virtual std::optional<bool> is_wrong(NodeId signer, const Share& share) = 0;
  /// For the record. Null if it is not known.
  virtual std::shared_ptr<const Discrepancy> locate_error(NodeId signer, const Share& share) = 0;

  /// Takes a `kFetch`, or a well-formed `kColumns`. False if that has a wrong column.
  virtual bool handle_fetching(NodeId /*from*/, const Message& /*message*/) { return true; }
};

std::unique_ptr<Keeper> make_matrix_keeper(Context& context);
/// Λ is drawn from `secrets`.
std::unique_ptr<Keeper> make_table_keeper(Context& context, RandomSource& secrets);

}  // namespace interpol
