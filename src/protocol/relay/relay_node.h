#pragma once

#include "protocol/participant.h"

namespace interpol::relay {

/// Returns an honest node of the protocol `relay`. docs/reference/relay.md says why it keeps the
/// promises.
std::unique_ptr<Participant> make_node(const NodeSetup& setup);

}  // namespace interpol::relay
