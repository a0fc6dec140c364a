#pragma once

#include "protocol/relay/contacts.h"
#include "protocol/relay/workings.h"

namespace interpol::relay {

/// Shows each of a well-formed share's segments to `visit`, with its values.
template <class Byte>
void for_each_segment(const Workings& workings, const Share& share, BasicView<Byte> values,
                      const auto& visit) {
  size_t first = 0;
  for (const Group group : share.covered) {
    const size_t count = workings.rows(share.round, group).size();
    if (count > 0) visit(group, values.col_range(first, count));
    first += count;
  }
}

/// Passes signed wrong shares on among neighbours, and judges those that neighbours show.
///
/// A node's neighbours at one level have the same first sources there, and keys for the same
/// segments. Mostly they all catch a liar for themselves, and say so on their next shares. The node
/// shows its proof to those that do not.
class Proofs {
 public:
  Proofs(const NodeSetup& setup, Signer& signer, Contacts& contacts, Workings& workings,
         std::vector<Action>& actions);

  /// Records why a peer was evicted for the share in `packet`, and keeps that if it is a proof. The
  /// node's own w must be right where a share that is not malformed speaks of it.
  void convict(NodeId sender, const Packet& packet, bool is_malformed);
  /// A neighbour's share of that round lists those that it has evicted.
  void note_evictions(NodeId peer, Round round, const NodeList& evicted, Round open_round);
  /// Shows every proof to those that may still lack it, since there is no later chance.
  void show_all(Round open_round);
  /// Returns the node that is evicted for it, if any: the accused or the accuser.
  std::optional<NodeId> judge(NodeId from, const msg::Evidence& evidence, Round open_round);
  /// What the last node in that seat signed no longer counts.
  void forget(NodeId seat);

 private:
  struct Proof {
    NodeId accused = 0;
    /// The message that the share came in. All that caught it have one buffer.
    Packet packet;
    /// The neighbours that take rows from the accused and are not known to have evicted it, and
    /// those of them that have not been shown the proof. A proof with none unaware is dropped.
    NodeList unaware;
    NodeList unshown;
  };

  SharePtr share_in(const Packet& packet) const;
  bool is_proof(NodeId accused, const Share& share);
  void show(const Proof& proof, const NodeList& peers, Round open_round);

  const NodeId self_;
  const Settings& settings_;
  const GroupTree& tree_;
  const Feed& feed_;
  Signer& signer_;
  Contacts& contacts_;
  Workings& workings_;
  std::vector<Action>& actions_;
  std::vector<Proof> proofs_;
};

}  // namespace interpol::relay
