#pragma once

#include "field/metered_field.h"
#include "protocol/peers/peers.h"
#include "protocol/serving/holdings.h"
#include "protocol/verifying/keyring.h"
#include "scheme/cover_order.h"
#include "support/invariant.h"

namespace interpol {

/// What a node is given. All of it must outlive the node.
struct NodeSetup {
  NodeId self;
  const Settings& settings;
  const Field& field;
  Job& job;
  const Identity& identity;
  const Roster& roster;
  /// Λ is drawn from this and nothing else is.
  RandomSource& random;
};

/// The state that the parts of one node share.
struct Context {
  explicit Context(const NodeSetup& setup)
      : self(setup.self),
        settings(setup.settings),
        job(setup.job),
        identity(setup.identity),
        roster(setup.roster),
        field(setup.field),
        stored(field, job, settings.blocks),
        holdings(field, job, settings, self),
        cover_order(settings.blocks),
        peers(self, settings, job, field.element_bytes(), actions) {
    if (checks() && job.table() == nullptr)
      keys = std::make_unique<Keyring>(field, job, settings, setup.random);
  }

  bool checks() const { return settings.protocol.has_keys() && settings.nodes() > 1; }
  /// As strong as the signatures that blame rests on anyway.
  bool has_strong_keys() const {
    return static_cast<double>(settings.parities) * field.info().log2_order >= 128;
  }
  /// Where nobody is evicted, nobody looks at a signature.
  SharePtr sign(Share share) {
    if (settings.protocol.evicts()) {
      share.signature = identity.sign(share.digest(roster.run(), self));
      ++signatures;
    }
    return std::make_shared<const Share>(std::move(share));
  }

  const NodeId self;
  const Settings& settings;
  Job& job;
  const Identity& identity;
  const Roster& roster;
  MeteredField field;
  StoredRows stored;
  Holdings holdings;
  const CoverOrder cover_order;
  std::vector<Action> actions;
  Peers peers;
  /// Null if the node checks nothing, or keeps a table.
  std::unique_ptr<Keyring> keys;
  uint64_t signatures = 0;
  uint64_t verifications = 0;
};

/// A well-formed share from `sender`. The views point into `share` and `supplement`.
struct Claim {
  NodeId sender = 0;
  SharePtr share;
  /// One for each column of `values`.
  RowList slots;
  ConstView values;
  std::shared_ptr<const Supplement> supplement;
  ConstView supplement_values;
};

/// A peer that sent wrong values.
struct Catch {
  NodeId sender = 0;
  /// The share that has them, or null if they were only in its supplement.
  SharePtr share;
};

/// The round that a node is working on.
struct OpenRound {
  Round number = 0;
  size_t rows = 0;
  Matrix z;
  /// This node's view, fixed for the round.
  NodeList absent;
  bool is_served = false;
  std::optional<Matrix> own_block;
  /// Others' rows that it computed, for its own view or as a favour to a peer's. Of a table, all
  /// the slots that it sends.
  RowList covered_rows;
  Matrix covered_values;
  size_t favour_rows = 0;
  Verdicts verdicts;
  size_t recomputed_rows = 0;
  /// Those that the node has yet to act on.
  std::vector<Catch> caught;
  /// Members whose share came without rows that they serve to anyone who asks.
  NodeList withholders;

  size_t served_rows() const { return (own_block ? own_block->cols() : 0) + covered_rows.size(); }

  void catch_out(const Claim& claim, bool is_in_share) {
    verdicts[claim.sender] = kFailed;
    caught.push_back({claim.sender, is_in_share ? claim.share : nullptr});
  }
};

}  // namespace interpol
