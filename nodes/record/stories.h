#pragma once

#include "nodes/record/judgement.h"

namespace interpol {

// Events in words, for the terminal and the pages.

/// Empty for an event that is not worth a line of its own.
std::string announcement_of(const Event& event);

/// What a timeline calls an event, and the node that it is drawn on. `recorder` is the node that
/// said it.
std::optional<std::pair<std::string_view, NodeId>> mark_of(const Event& event, NodeId recorder);

/// An event with the node that recorded it.
using Testimony = std::pair<NodeId, Event>;

/// How a node came to be evicted: what it did, the evidence, who caught it and who was shown.
/// `testimonies` has its own `Cheated` events and others' `Evicted` ones.
Names tell_eviction(const std::vector<Testimony>& testimonies, const Scenario& scenario);

/// That story, for each node that an honest one evicted.
std::map<NodeId, Names> tell_evictions(const Run& run, const Judgement& judgement);

/// Of each group, such as "nodes 0 to 2".
Names name_groups(const Partition& partition, size_t nodes);

/// "node 3", or "the front and nodes 2 and 5".
std::string name_participants(NodeList nodes, NodeId front);

/// The name of the function that the bad share was of. Empty unless there are many.
std::string function_of(const Evicted& eviction, const Scenario& scenario);

/// Why the mark of `mark_of` is there, if there is more to say than its kind.
std::string reason_of(const Event& event);

}  // namespace interpol
