#pragma once

#include "protocol/table/journal.h"

namespace interpol {

/// A node's private Λ, and Γ = ΛΔ for a table: one short *tag* for each bucket. They leave this
/// class only for the node's own checkpoint; otherwise only yes or no does. Each column is checked
/// alone, so one Λ for all is sound.
class Tags {
 public:
  Tags(const Field& field, const Table& table, const Settings& settings, const Journal& journal,
       RandomSource& random);

  /// Stripes come in order.
  void add_stripe(std::span<const Bytes> buckets);
  /// `values` have been added to a bucket, from `position` on.
  void add(uint32_t bucket, size_t position, ConstView values);
  /// Whether this was the column before `round`. Tags are linear, so that of a coded column follows
  /// from those of its stripe.
  bool passes(const Column& column, Round round) const;
  void save(ByteWriter& checkpoint) const {
    checkpoint.put_raw(lambda_.bytes()).put_raw(tags_.bytes());
  }
  void load(size_t stripes, ByteReader& checkpoint);

  size_t size_bytes() const { return lambda_.bytes().size() + tags_.bytes().size(); }

 private:
  const Field& field_;
  const Blocks& blocks_;
  const Journal& journal_;
  Matrix lambda_;
  /// A row for each bucket: Λ times the bucket, as it is before the journal's round.
  Matrix tags_;
};

}  // namespace interpol
