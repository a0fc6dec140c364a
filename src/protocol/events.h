#pragma once

#include <variant>

#include "protocol/holdup.h"
#include "scheme/node_id.h"
#include "workload/feed.h"
#include "workload/work.h"

// What a node says for the record. No event holds a key.

namespace interpol {

/// A node's findings in one round, a letter for each peer: the paper's VER.
using Verdicts = std::string;
constexpr char kPassed = '1';
constexpr char kFailed = '0';
constexpr char kUnchecked = '.';

/// A failure is never overwritten.
inline void add_verdict(char& known, char verdict) {
  if (verdict != kUnchecked && known != kFailed) known = verdict;
}

// In these two, `peers` says whom the letters are for. If it is empty, letter j is for node j.
char verdict_on(NodeId peer, const Verdicts& verdicts, const NodeList& peers);
NodeList find_failures(const Verdicts& verdicts, const NodeList& peers);

/// The peer's own share, which came over its link.
struct BadShare {
  bool is_malformed = false;
  /// It is properly signed, so it can be shown to others.
  bool is_proof = false;
};

struct UnreadableMessage {};

/// Another node showed a wrong share that the peer signed.
struct ShownEvidence {
  Round share_round = 0;
};

struct FalseEvidence {
  NodeId accused = 0;
};

/// A user's protocol said so.
struct OwnRule {};

/// Why a peer is evicted.
using Offence = std::variant<BadShare, UnreadableMessage, ShownEvidence, FalseEvidence, OwnRule>;

/// Why a peer is suspected.
enum class Lapse : uint8_t {
  kMissedDeadline,
  kWentOn,
  kLinkDown,
  kEvictedUs,
  kWithheldRows,
  kFlooded,
  kIsNew
};

/// Why a newcomer cannot get a table.
enum class Obstacle : uint8_t { kTooFewPeers, kWrongState, kOtherDigest, kTooLate, kWrongRoot };

struct RoundStarted {
  Round round = 0;
  size_t served_rows = 0;
};

/// What one life of a table's node has used by the end of a round.
struct RoundTotals {
  Intake intake;
  uint64_t storage_bytes = 0;
  double cpu_seconds = 0;
};
struct RoundFinished {
  Round round = 0;
  Verdicts verdicts;
  size_t recomputed_rows = 0;
  Outputs outputs;
  /// Empty under a user's protocol, whose waiting is its own.
  std::optional<Holdup> holdup = std::nullopt;
  /// The engine adds these, since it has the clock.
  std::shared_ptr<const RoundTotals> totals = nullptr;
  /// A front's checked w, which its clients check again with keys of their own.
  std::shared_ptr<const Matrix> product = nullptr;
  /// Under `relay`, the nodes that `verdicts` has a letter for. Otherwise it has one for each node.
  NodeList peers = {};
};

/// These rounds are put off, so that the node can join the others.
struct RoundsSkipped {
  Round round = 0;
  Round count = 0;
};

/// Fewer than K right peers have answered for a table, after so many timeouts. The node keeps
/// asking.
struct Waiting {
  Round round = 0;
  Round timeouts = 0;
};

/// A share was checked after its round had finished.
struct LateShare {
  Round round = 0;
  NodeId peer = 0;
  bool passed = false;
};

/// Where a share that a node caught for itself was wrong.
struct Discrepancy {
  static constexpr size_t kMostRowsNamed = 8;

  /// Its first few wrong slots, and how many there are.
  RowList rows;
  size_t wrong_rows = 0;
  /// In the first of those. Empty for a table, whose tags tell only that a column is wrong.
  std::string claimed;
  std::string right;
};

struct Evicted {
  Round round = 0;
  NodeId peer = 0;
  Offence offence;
  std::shared_ptr<const Discrepancy> discrepancy = nullptr;
  /// That of the bad share, in a job with many.
  std::optional<size_t> matrix = std::nullopt;
};

struct Suspected {
  Round round = 0;
  NodeId peer = 0;
  Lapse lapse = Lapse::kMissedDeadline;
};

struct Readmitted {
  Round round = 0;
  NodeId peer = 0;
};

/// The node has come into a run that had begun, and starts with this round.
struct Arrived {
  Round round = 0;
};
/// It has not, and outputs nothing.
struct CannotJoin {
  Round round = 0;
  Obstacle obstacle = Obstacle::kTooFewPeers;
};
/// Said by the wrapper around a scripted cheater, never by the protocol.
struct Cheated {
  Round round = 0;
  std::string behavior;
};

// A node's life cycle says these two, and never the protocol.

/// A later life of a seat has its links up. The event's time tells where the others were then, and
/// `round` is only the earliest round that the life was meant for.
struct Entered {
  Round round = 0;
  unsigned life = 0;
  bool is_newcomer = false;
};
/// The node leaves its seat as this round begins.
struct Left {
  Round round = 0;
};

using Event =
    std::variant<RoundStarted, RoundFinished, RoundsSkipped, LateShare, Evicted, Suspected,
                 Readmitted, Cheated, Waiting, Arrived, CannotJoin, Entered, Left>;

Round round_of(const Event& event);
/// The peer that an event is about, if it is about one.
std::optional<NodeId> peer_of(const Event& event);

/// For people to read: "a wrong share", "it missed the deadline".
std::string describe(const Offence& offence);
std::string_view describe(Lapse lapse);
std::string_view describe(Obstacle obstacle);

}  // namespace interpol
