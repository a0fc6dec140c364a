#pragma once

#include "protocol/participant.h"
#include "workload/batches.h"

namespace interpol {

enum class NodeState : uint8_t {
  kRunning,
  kFinished,
  kCrashed,
  kStoppedEarly,
  kNeverStarted,
  kLeft
};

/// As logs and results have them.
constexpr std::array<std::string_view, 6> kNodeStateNames{
    "running", "finished", "crashed", "stopped early", "never started", "left"};

inline std::string_view name_of(NodeState state) {
  return kNodeStateNames.at(static_cast<size_t>(state));
}

/// What one life of a node has used so far. Only a real process has a pid and memory; a simulated
/// one's seconds are the virtual time for which it was busy.
struct Usage {
  unsigned life = 0;
  NodeState state = NodeState::kRunning;
  std::string kernel = {};
  /// Names the scenario and data that the node was given.
  std::string run = {};
  int64_t pid = 0;
  /// When this life's clock showed zero, since the Unix epoch.
  int64_t origin_ns = 0;
  uint64_t setup_multiplications = 0;
  uint64_t round_multiplications = 0;
  /// What Δz alone would have taken in the rounds that it finished, and the size of that Δ.
  uint64_t solo_multiplications = 0;
  uint64_t solo_bytes = 0;
  double setup_seconds = 0;
  double round_seconds = 0;
  uint64_t peak_rss_bytes = 0;
  uint64_t messages_sent = 0;
  uint64_t bytes_sent = 0;
  uint64_t block_bytes = 0;
  uint64_t key_bytes = 0;
  uint64_t archive_bytes = 0;
  /// The most that those three have been together.
  uint64_t peak_storage_bytes = 0;
  /// From its last output until it had finished.
  int64_t closing_ns = 0;
  Intake intake = {};
  /// Of the rounds that it output, or as a worker served.
  std::optional<Round> first_round = std::nullopt;
  std::optional<Round> last_round = std::nullopt;

  void follow(const Work& work);
  void count_round(const Store& store, Round round, size_t element_bytes);
  void note(const Event& event, bool is_verifier);
  void count_message(const Bytes& packet);
  /// Null unless the node keeps a table.
  std::shared_ptr<const RoundTotals> totals() const;
};

struct Incident {
  Time time{};
  Event event;
};

/// A message leaving or arriving. Recorded only when tracing.
struct Transfer {
  Time time{};
  bool is_outgoing = false;
  NodeId peer = 0;
  MessageHeader header{};
};

struct RoundRecord {
  /// From when the node was ready for the round until its output. Empty if it has no output.
  std::optional<Time> length() const {
    if (!started || !finished) return std::nullopt;
    return *finished - *started + (holdup ? holdup->before_round : Time());
  }

  std::optional<Time> started;
  std::optional<Time> finished;
  uint32_t served_rows = 0;
  uint32_t recomputed_rows = 0;
  /// It ends early if the rest is unchecked.
  Verdicts verdicts;
  std::optional<Holdup> holdup;
  std::shared_ptr<const RoundTotals> totals;
};

/// Whom a node's verdicts have a letter for.
enum class Marking : uint8_t { kEveryNode, kPeersHeard };

inline Marking marking_under(const Protocol& protocol) {
  return protocol.relays() ? Marking::kPeersHeard : Marking::kEveryNode;
}

/// The sizes that a run's records have.
struct Dimensions {
  size_t nodes = 0;
  size_t rounds = 0;
  size_t outputs = 0;
  Batches batches{};
  /// How many a standing cluster's front answered. Of those past `rounds`, only evictions are kept,
  /// and a stall in the round that the cluster stopped in.
  /// Nodes may have gone on to one whose inputs are not known.
  std::optional<uint64_t> answered_rounds = std::nullopt;
  Marking marking = Marking::kEveryNode;
};

/// Everything that one node has reported, over all its lives.
struct NodeRecord {
  explicit NodeRecord(const Dimensions& sizes)
      : dimensions(sizes), rounds(sizes.rounds), outputs(sizes.outputs) {}

  /// Throws `InputError` for an event that does not fit the dimensions.
  void add(Time time, Event event);
  void add(const Usage& usage);

  /// Sums, but the latest of what is held and the highest of the peaks.
  Usage total() const;
  uint64_t recomputed_rows() const;
  /// When it finished the last of the rounds that it did finish.
  Time last_output() const;
  /// The first eviction of each peer, by peer.
  std::vector<Evicted> evictions() const;

  /// Returns the round's verdicts with a letter for each node, or for each of the `peers`.
  Verdicts verdicts_in(size_t round) const;
  char verdict_on(NodeId peer, size_t round) const {
    return interpol::verdict_on(peer, rounds[round].verdicts, peers);
  }
  NodeList failures_in(size_t round) const { return find_failures(rounds[round].verdicts, peers); }

  /// The incidents of one kind, in order.
  template <class Kind>
  std::vector<Kind> all() const {
    std::vector<Kind> found;
    for (const Incident& incident : incidents) {
      if (const auto* event = std::get_if<Kind>(&incident.event)) found.push_back(*event);
    }
    return found;
  }

  Dimensions dimensions;
  std::vector<RoundRecord> rounds;
  /// Empty where there is none.
  Outputs outputs;
  /// All events that are not part of `rounds`, in order.
  std::vector<Incident> incidents;
  std::vector<Transfer> transfers;
  std::vector<Usage> lives;
  /// Under `Marking::kPeersHeard`, the nodes that it heard from in any round. Otherwise it is
  /// empty.
  NodeList peers;

 private:
  size_t count_letters() const {
    return dimensions.marking == Marking::kEveryNode ? dimensions.nodes : peers.size();
  }
  bool has_fitting_verdicts(const RoundFinished& end) const;
  void mark(RoundRecord& round, NodeId peer, char verdict);
};

}  // namespace interpol
