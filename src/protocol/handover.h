#pragma once

#include "protocol/participant.h"
#include "protocol/wire/messages.h"

namespace interpol {

/// How what a keeper holds gets to a node that arrives in the middle of a run: from its own
/// storage, or from its peers. Only a table needs this, since a matrix can be read.
class Handover {
 public:
  /// The node has its part, as it was before that round.
  struct Joined {
    Round round = 0;
  };
  struct Working {};
  /// It needs answers, and will ask again then.
  struct Awaiting {
    Time until;
    /// How many timeouts it has waited in vain, if that has just grown.
    Round timeouts = 0;
  };
  using Step = std::variant<Joined, Obstacle, Working, Awaiting>;

  virtual ~Handover() = default;

  /// Of the state before the next round.
  virtual Anchor anchor() const = 0;
  /// Answers a peer that is joining.
  virtual void answer(NodeId from, Time arrived, const msg::StateRequest& request) = 0;

  /// The round that the node's storage is ready for, if an earlier life left it whole.
  virtual std::optional<Round> stored_round() const = 0;
  // One of these two takes the place of `Keeper::prepare`.
  virtual void load() = 0;
  virtual void begin_joining(const Anchor& anchor) = 0;

  virtual void take(NodeId from, const msg::State& answer) = 0;
  /// Called until the node has `Joined`, or meets an obstacle that cannot go away.
  virtual Step join() = 0;
  /// Says why a node that is joining has not joined yet.
  virtual Obstacle obstacle() const = 0;
};

}  // namespace interpol
