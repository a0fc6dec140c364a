#pragma once

#include <map>
#include <mutex>

#include "formats/io/files.h"
#include "net/mesh.h"

namespace interpol {

/// What a node publishes about itself. None of it is secret.
struct Card {
  Contact contact;
  Fingerprint fingerprint;
};

/// The files under peers/ in a run folder, through which nodes find each other.
class Rendezvous {
 public:
  explicit Rendezvous(const Path& run_folder) : folder_(run_folder / "peers") {}

  /// Throws `InputError` if `self` has been here before.
  void expect_fresh(NodeId self) const;
  void publish(NodeId self, const Card& card, bool is_restart) const;
  /// Empty until the peer has published. A peer may move, but its first key stands. Any thread may
  /// ask.
  std::optional<Card> card(NodeId peer) const;

  /// A node that is gone is neither dialled nor waited for.
  void mark_gone(NodeId node) const { mark(fmt::format("{}.gone", node)); }
  bool is_gone(NodeId node) const { return is_present(folder_ / fmt::format("{}.gone", node)); }
  void mark_expected(NodeId node) const;

  /// Throws `EnvironmentError` if a node could not publish its card now.
  void expect_room() const;

  void mark_reached(Round round) const { mark(fmt::format("reached-{}", round)); }
  bool has_reached(Round round) const {
    return is_present(folder_ / fmt::format("reached-{}", round));
  }

  void report_progress(Round round) const;
  Round progress() const;

 private:
  void mark(const std::string& name) const;

  Path folder_;
  mutable std::mutex mutex_;
  mutable std::map<NodeId, PublicKey> first_keys_;
};

/// A fixed list of every node's address and public key.
std::vector<Contact> read_roster(const Path& path);

}  // namespace interpol
