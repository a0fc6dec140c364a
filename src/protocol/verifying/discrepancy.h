#pragma once

#include "protocol/events.h"
#include "protocol/wire/messages.h"

namespace interpol {

/// Where the `claimed` values of a share differ from the round's checked `w`. This is for the
/// record alone, so it reads no row of Δ.
std::shared_ptr<const Discrepancy> find_discrepancy(const Field& field, const Blocks& blocks,
                                                    NodeId signer, const Share& share,
                                                    ConstView claimed, ConstView w);
/// The same, where `claimed` and `right` both have a column for each of the `slots`.
std::shared_ptr<const Discrepancy> find_discrepancy(const RowList& slots, ConstView claimed,
                                                    ConstView right);

}  // namespace interpol
