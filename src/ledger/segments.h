#pragma once

#include "ledger/transaction.h"

namespace interpol {

constexpr size_t kMaxSegment = size_t{1} << 16;

/// What one account gained in some stretch of history, packed. It may be negative.
struct Entry {
  Address address;
  Integer change;
};

/// How history becomes rows of Δ. A segment of m entries has two: Z, which is zero at exactly their
/// addresses, and V, which takes their changes there.
struct Segments {
  size_t accounts = 1;
  /// Segments are sealed this many at a time, into their Z rows and then their V rows, so that both
  /// rows of a segment fall in one data block.
  size_t stripe = 1;

  size_t cols() const { return accounts + 1; }
  size_t stripe_entries() const { return accounts * stripe; }
  size_t stripe_rows() const { return 2 * stripe; }
  bool is_z_row(size_t row) const { return row / stripe % 2 == 0; }
  size_t v_row_of(size_t z_row) const { return z_row + stripe; }

  /// The rows of one stripe, from at most `stripe_entries` entries with distinct addresses. A
  /// segment left empty has Z = 1 and V = 0.
  Matrix seal(const Field& field, std::span<const Entry> entries) const;

  /// The packed account that `w` shows, where `w` is Δ at the account's address.
  Matrix look_up(const Field& field, ConstView w) const;
};

/// About how long one segment takes to seal.
inline uint64_t sealing_steps(uint64_t accounts) {
  return accounts * std::bit_width(accounts) * std::bit_width(accounts);
}

}  // namespace interpol
