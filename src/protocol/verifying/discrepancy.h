#pragma once

#include "protocol/events.h"
#include "protocol/serving/stored_rows.h"

namespace interpol {

/// Recomputes a wrong share to say where it is wrong. This is for the record alone, so it is given
/// a field that counts nothing. Null for a share so large that only part of it is tried, if that
/// part is right.
std::shared_ptr<const Discrepancy> find_discrepancy(const Field& field, Delta& delta,
                                                    const Blocks& blocks, NodeId signer,
                                                    const Share& share);

}  // namespace interpol
