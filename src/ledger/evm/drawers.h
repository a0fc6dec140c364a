#pragma once

#include "ledger/evm/draft.h"

// What each recent valid block changed is kept in a *drawer*, so that the block can be undone and
// done again. A drawer is a range of entries. So the table codes and checks it like any other, and
// a newcomer gets it with the rest.
namespace interpol::evm {

KeyRange keys_of_drawer(uint8_t drawer);

/// The entries that replace a drawer's content. The drawer must be at hand. Code is never removed,
/// so changes to code are left out.
Entries fill_drawer(uint8_t drawer, std::span<const Change> changes, Buckets& buckets);

/// The changes that lead along a route. It waits for the route's drawers.
Entries changes_along(const Route& route, BucketView& buckets);

}  // namespace interpol::evm
