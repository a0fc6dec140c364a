#pragma once

#include "protocol/verifying/assembly.h"

/// Algorithm 2 of the paper, "INTERPOL: Multi-party Setup", as node ℓ runs it. Only the arithmetic
/// is here. Sending and receiving, whom to wait for, and who covers for whom are `Node`'s business.
///
///     initialise            draw Λ_ℓj and compute Γ_ℓj = Λ_ℓj Δ_j for every j
///     for each input x:
///       begin_round         z = [1, x, x², …]
///       serve               "As Server": w_ℓ = Δ_ℓ z, which is then broadcast
///       verify              "As User": VER_j = (Λ_ℓj ŵ_j == Γ_ℓj z) for every j
///       Delta::finish       dec = uᵀŵ
namespace interpol::algorithm2 {

/// Also extends the keys, if there are any, and the node's own block when Δ has grown.
void initialise(Keyring* keys, Holdings& holdings, size_t rows);

Served begin_round(const Field& field, const Delta& delta, Round round);

void serve(Holdings& holdings, Served& served);

/// Recomputes the blocks that fail, which is the remedy of Section V-A, so that all of `w` is then
/// either checked or the node's own work.
void verify(Keyring& keys, CheckMode mode, ConstView z, Assembly& w);

}  // namespace interpol::algorithm2
