#pragma once

#include <algorithm>
#include <chrono>
#include <optional>

#include "field/field.h"
#include "protocol/protocol.h"

namespace interpol {

/// Since the start of the run, on whichever clock the engine keeps.
using Time = std::chrono::nanoseconds;

/// Where every node sends to every other, and where shares are relayed.
constexpr size_t kMaxNodes = 4096;
constexpr size_t kMaxRelayingNodes = 100'000;

enum class CheckMode { kCombined, kPerPeer };

/// The same for every node of a run.
struct Settings {
  Protocol protocol = kProtocols[0];
  Blocks blocks;
  CheckMode check = CheckMode::kCombined;
  size_t parities = 1;
  /// How many wrong shares a code with no keys waits to be able to correct. Empty to wait for all.
  std::optional<size_t> tolerate = std::nullopt;
  Patience patience = Patience::kAdaptive;
  Time timeout{};
  /// How long the scenario says that an honest share can take to come. No peer has a say in it.
  Time delay{};
  /// How much longer a table's exchange takes for each bucket in it, going by the scenario.
  Time bucket_delay{};
  /// How long a table's nodes wait in all for one that arrives in the middle of the run.
  Time arrival_patience{};
  /// Whether nodes keep what it takes to hand a table over. They need not where no node can arrive
  /// or be left behind.
  bool hands_over = false;
  /// Trades time for memory where many nodes share one process: a node reads rows from its job when
  /// it needs them, instead of keeping a per-peer Γ or a full copy of Δ. Results, and the work that
  /// is counted, stay the same.
  bool frugal = false;
  /// A worker looks for newer requests after about so many multiplications.
  uint64_t products_per_step = UINT64_MAX;
  /// How much of other nodes' rows a node may keep in memory.
  size_t most_borrowed_bytes = SIZE_MAX;

  // A node has up to three parts: it serves rows, it verifies, and it feeds the cluster its rounds.
  // A front does the last two.

  /// Those that hold keys and output. Empty for all.
  NodeList verifiers = {};
  /// So many more verifiers, numbered after the owners of blocks, serve nothing.
  size_t rowless = 0;
  std::optional<NodeId> feeder = std::nullopt;

  size_t nodes() const { return blocks.nodes + rowless; }
  bool serves(NodeId node) const { return node < blocks.nodes; }
  bool feeds(NodeId node) const { return node == feeder; }
  bool is_verifier(NodeId node) const {
    return verifiers.empty() || std::ranges::binary_search(verifiers, node);
  }
  /// Whether two nodes link up before the first round. In our protocols, two workers have nothing
  /// to say to each other.
  bool are_linked(NodeId one, NodeId other) const {
    if (blocks.tree) return blocks.tree->are_neighbours(one, other);
    return one != other &&
           (is_verifier(one) || is_verifier(other) || protocol.pledges().sends_arrays);
  }
  /// Whether two nodes link up only when one first has something to send to the other.
  bool link_on_demand(NodeId one, NodeId other) const {
    return blocks.tree && !are_linked(one, other) && blocks.tree->are_contacts(one, other);
  }
  /// Nodes start, and finish, in so many stages. Two that are linked deal with each other in one.
  size_t stages() const { return blocks.tree ? blocks.tree->levels() : 1; }
  size_t stage_between(NodeId one, NodeId other) const {
    return blocks.tree ? blocks.tree->level_between(one, other) : 0;
  }
  /// Returns a list that has every node that is linked to this one, and that is short if those are.
  NodeList around(NodeId node) const {
    return blocks.tree ? blocks.tree->neighbours(node) : all_nodes(nodes());
  }
  /// Whether some nodes work for others, as a master's workers do.
  bool has_master() const { return !verifiers.empty() || rowless > 0; }
  /// False if every node holds all of Δ, and works for itself.
  bool exchanges_shares() const {
    return !blocks.has_copies() || blocks.data_blocks > 1 || has_master();
  }
  /// Into how many steps a worker cuts so many multiplications. Each step prepares z anew.
  size_t steps_for(uint64_t products) const {
    constexpr uint64_t kMostSteps = 32;
    return std::clamp<uint64_t>(products / products_per_step, 1, kMostSteps);
  }
  /// A signature serves only to convince another verifier.
  bool signs() const { return protocol.evicts() && verifiers.size() != 1; }
  bool checks() const { return protocol.has_keys() && nodes() > 1; }
  /// As strong as the signatures that blame rests on anyway.
  bool has_strong_keys(const Field& field) const {
    return static_cast<double>(parities) * field.info().log2_order >= 128;
  }

  /// More than all the checks that cheaters can make honest nodes run in `rounds` rounds. A node
  /// runs fewer than 2n for each round, and over the whole run one
  /// for each peer that evidence convicts and one for each that presents false evidence.
  double most_checks(size_t rounds) const {
    const auto n = static_cast<double>(nodes());
    return n * 2 * n * static_cast<double>(rounds + 1);
  }
};

}  // namespace interpol
