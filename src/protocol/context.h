#pragma once

#include "field/metered_field.h"
#include "protocol/holdings.h"
#include "protocol/keyring.h"
#include "protocol/peers.h"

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
        peers(self, settings, job.rounds(),
              longest_message_bytes(job, settings.nodes(), field.element_bytes()), actions) {
    if (settings.protocol.keyed && settings.nodes() > 1)
      keys = std::make_unique<Keyring>(field, job, settings, setup.random);
  }

  const NodeId self;
  const Settings& settings;
  Job& job;
  const Identity& identity;
  const Roster& roster;
  MeteredField field;
  StoredRows stored;
  Holdings holdings;
  std::vector<Action> actions;
  Peers peers;
  /// Null if the node checks nothing.
  std::unique_ptr<Keyring> keys;
  uint64_t signatures = 0;
  uint64_t verifications = 0;
};

/// A well-formed share from `sender`. `values` points into `share`.
struct Claim {
  NodeId sender = 0;
  SharePtr share;
  ConstView values;
};

/// The round that a node is working on.
struct OpenRound {
  Round number = 0;
  size_t rows = 0;
  Matrix z;
  /// This node's view, fixed for the round.
  NodeList absent;
  /// This node's own share.
  Matrix own_values;
  Verdicts verdicts;
  size_t recomputed_rows = 0;
  /// Wrong shares that the node has yet to act on.
  std::vector<Claim> caught;

  void record(const Claim& claim, bool passed) {
    if (verdicts[claim.sender] == kFailed) return;
    verdicts[claim.sender] = passed ? kPassed : kFailed;
    if (!passed) caught.push_back(claim);
  }
};

}  // namespace interpol
