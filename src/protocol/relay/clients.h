#pragma once

#include "protocol/relay/sources.h"

namespace interpol::relay {

/// Whom a node owes which segments. A client that has the node as its first source is owed every
/// round's, and any other those of its lease. Each client gets each segment of a round once.
class Clients {
 public:
  /// The segments that one share to one client is to have, ascending.
  struct Delivery {
    Round round = 0;
    NodeId client = 0;
    RowList groups = {};

    auto operator<=>(const Delivery&) const = default;
  };

  explicit Clients(const NodeSetup& setup) : self_(setup.self), tree_(*setup.settings.blocks.tree) {
    for (const NodeId peer : tree_.neighbours(self_)) {
      const Group own = tree_.group_of(self_, tree_.level_between(self_, peer));
      if (tree_.is_first_source(self_, peer)) leases_[{peer, own}].end = UINT32_MAX;
    }
  }

  /// Ignores a request unless the node is among that client's sources.
  void subscribe(NodeId client, const msg::Subscribe& request) {
    if (request.rounds > Sources::kLongestLease || request.round > UINT32_MAX - request.rounds ||
        !tree_.rank_of(self_, client, request.segment))
      return;
    Lease& lease = leases_[{client, request.segment}];
    lease = {std::max(lease.may_go_back ? 0 : lease.next, request.round),
             std::max(lease.end, request.round + request.rounds)};
  }

  /// Lets a seat's new life ask, once, for rounds that were sent before it came.
  void welcome(NodeId seat) {
    for (auto& [key, lease] : leases_) lease.may_go_back |= key.first == seat;
  }

  /// Shows `visit` each client and segment that is owed in that round.
  void for_each_owed(Round round, const auto& visit) const {
    for (const auto& [key, lease] : leases_) {
      if (lease.next <= round && round < lease.end) visit(key.first, key.second);
    }
  }

  /// Returns what is due, and counts it as sent. For a segment, `ready_until` gives one past the
  /// latest round that can be sent. Rounds before `oldest` are forgotten.
  std::vector<Delivery> take_due(Round oldest, const auto& ready_until) {
    std::vector<Delivery> due;
    for (auto& [key, lease] : leases_) {
      lease.next = std::max(lease.next, oldest);
      if (lease.next >= lease.end) continue;
      const auto [client, group] = key;
      const Round end = std::min(lease.end, ready_until(group));
      for (; lease.next < end; ++lease.next) due.push_back({lease.next, client, {group}});
    }
    return bundled(std::move(due));
  }

 private:
  /// The rounds from `next` up to `end` are still owed.
  struct Lease {
    Round next = 0;
    Round end = 0;
    bool may_go_back = false;
  };

  // A stand-in sends a client its blocks in one share.
  static std::vector<Delivery> bundled(std::vector<Delivery> single) {
    std::ranges::sort(single);
    std::vector<Delivery> all;
    for (Delivery& next : single) {
      if (!all.empty() && all.back().round == next.round && all.back().client == next.client) {
        all.back().groups.push_back(next.groups.front());
      } else {
        all.push_back(std::move(next));
      }
    }
    return all;
  }

  const NodeId self_;
  const GroupTree& tree_;
  boost::container::flat_map<std::pair<NodeId, Group>, Lease> leases_;
};

}  // namespace interpol::relay
