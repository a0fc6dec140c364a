#pragma once

#include "nodes/engines/rendezvous.h"
#include "protocol/settings.h"

namespace interpol {

struct JoinSetup {
  const Settings& settings;
  NodeId self;
  Fingerprint fingerprint;
  Time patience;
  bool is_restart;
  bool may_go_alone;
};

struct Joined {
  /// What the node has yet to hear: which links are down, and the packets that came early.
  std::vector<MeshEvent> news;
  /// Some peers have another scenario or other data, but no group of them is as large as ours.
  bool is_in_largest_group = false;
};

/// An empty message, which says that its sender has its keys and its links.
Packet ready_packet();

/// Waits until every peer is ready, so that no setup counts against a round. One that does not come
/// in time is left out for now, and one with another scenario or other data is named and left out.
/// Throws `InputError` if there are such peers and none that agrees, unless `may_go_alone`.
Joined join(const JoinSetup& setup, Mesh& mesh, const Rendezvous& rendezvous);

}  // namespace interpol
