#pragma once

#include "nodes/programs/protocol_program.h"

namespace interpol {

/// A node that does as a user's protocol says. It gives up on a round in which it has not output
/// after `patience`, plus a few of its longest timers.
std::unique_ptr<Participant> make_protocol_node(const NodeSetup& setup, ProtocolProgram& program,
                                                Time patience);

}  // namespace interpol
