#pragma once

#include "formats/text/json.h"
#include "nodes/adversaries/behavior.h"

namespace interpol {

// Messages as an adversary's program sees and writes them. docs/reference/specification.md has the
// members.

Json describe_message(const NodeSetup& node, const Message& message);

/// The letters that an answer asks for. A key that is left out keeps its value in `original`. If
/// that `is_addressed`, so does `to`; otherwise an item without it is nothing to send.
std::vector<Letter> read_letters(const BehaviorSetup& setup, std::string_view answer,
                                 const Letter& original, bool is_addressed);

}  // namespace interpol
