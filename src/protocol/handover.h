#pragma once

#include "protocol/participant.h"
#include "protocol/wire/messages.h"

namespace interpol {

/// How what a keeper holds gets to a node that arrives in the middle of a run: from its own
/// checkpoint, or from its peers. Only a table needs this, since a matrix can be read.
class Handover {
 public:
  /// The node has its part, as it was before the anchor's round.
  struct Joined {};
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
  virtual void save(ByteWriter& checkpoint) const = 0;
  /// A peer that is arriving asks for the state.
  virtual void answer(NodeId from, const msg::StateRequest& request) = 0;

  // One of these two takes the place of `Keeper::prepare`.
  virtual void load(Round round, ByteReader& checkpoint) = 0;
  virtual void begin_joining(const Anchor& anchor) = 0;
  virtual void take(NodeId from, const msg::State& answer) = 0;
  /// Called until the node has `Joined` or meets an obstacle.
  virtual Step join(Time now, Time heard_until) = 0;
};

}  // namespace interpol
