#pragma once

#include <map>
#include <mutex>

#include "formats/io/files.h"
#include "net/mesh.h"
#include "nodes/engines/admission.h"
#include "nodes/scenario/churn.h"
#include "protocol/participant.h"

namespace interpol {

/// What a node publishes about itself. None of it is secret.
struct Card {
  Contact contact;
  Fingerprint fingerprint;
  /// On its own word, unless its admission says the same.
  unsigned life = 0;
  std::optional<Admission> admission = std::nullopt;
};

/// The files under peers/ in a run folder, through which nodes find each other.
class Rendezvous {
 public:
  explicit Rendezvous(const Path& run_folder) : folder_(run_folder / "peers") {}

  /// Throws `InputError` if `self` has been here before.
  void expect_fresh(NodeId self) const;
  void publish(NodeId self, const Card& card) const;
  /// Called before any node starts. With no operator, no seat can change hands.
  void name_operator(const PublicKey& key) const;
  /// Empty until the peer has published. A peer may move, but its key stands until the operator
  /// admits a later one, and only such an admission is given. Any thread may ask.
  std::optional<Card> card(NodeId peer) const;

  /// A node that is gone is neither dialled nor waited for.
  void mark_gone(NodeId node) const { mark(fmt::format("{}.gone", node)); }
  bool is_gone(NodeId node) const { return is_present(folder_ / fmt::format("{}.gone", node)); }
  void mark_crashed(NodeId node) const { mark(fmt::format("{}.crashed", node)); }
  bool has_crashed(NodeId node) const {
    return is_present(folder_ / fmt::format("{}.crashed", node));
  }
  /// Takes back both marks.
  void mark_expected(NodeId node) const;

  /// Throws `EnvironmentError` if a node could not publish its card now.
  void expect_room() const;

  /// Lets a life begin, and leaves the anchor that it is to trust.
  void summon(const Life& life, const std::optional<Anchor>& anchor) const;
  bool is_summoned(const Life& life) const { return is_present(summons_path(life)); }
  std::optional<Anchor> anchor_for(const Life& life) const;
  /// Replaces the anchor for nodes that must join again, unless that is a later one.
  void publish_anchor(const Anchor& anchor) const;
  std::optional<Anchor> latest_anchor() const;
  Path state_path(NodeId node) const { return folder_ / fmt::format("{}.state", node); }

  /// How many bytes a live ledger's node stores. A log cannot say so for ever, since it is bounded.
  void report_storage(NodeId node, uint64_t bytes) const;
  std::optional<uint64_t> storage_of(NodeId node) const;

  void report_progress(Round round) const;
  Round progress() const;

 private:
  void mark(const std::string& name) const;
  Path summons_path(const Life& life) const {
    return folder_ / fmt::format("{}.summons-{}", life.seat, life.number);
  }

  Path folder_;
  mutable std::mutex mutex_;
  /// Each is read once, so that nothing which is written later can replace it.
  mutable std::optional<PublicKey> operator_;
  mutable std::map<NodeId, std::pair<PublicKey, std::optional<Admission>>> holders_;
};

/// A fixed list of every node's address and public key.
std::vector<Contact> read_roster(const Path& path);

}  // namespace interpol
