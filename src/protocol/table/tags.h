#pragma once

#include "protocol/table/context.h"
#include "protocol/table/journal.h"

namespace interpol {

/// A node's private Λ, and Γ = ΛΔ for a table: one short *tag* for each bucket. They leave this
/// class only for the node's own storage; otherwise only yes or no does. Each column is checked
/// alone, so one Λ for all is sound.
class Tags {
 public:
  Tags(const TableContext& context, const Journal& journal);

  /// Puts Λ into a storage that has no tags yet.
  void save_lambda() const;
  /// Takes the Λ that the storage's tags were made with.
  void load_lambda();

  void add_stripe(size_t stripe, std::span<const Bytes> buckets);
  /// Follows the addition of `values` to a bucket, from its element `position` on.
  void add(uint32_t bucket, size_t position, ConstView values);
  /// Whether this was the column before `round`. Tags are linear, so that of a coded column follows
  /// from those of its stripe.
  bool passes(const Column& column, Round round) const;

  size_t size_bytes(size_t stripes) const {
    return lambda_.bytes().size() + stripes * stripe_bytes();
  }

 private:
  size_t stripe_bytes() const {
    return context_.blocks.data_blocks * lambda_.rows() * context_.field.element_bytes();
  }

  const TableContext& context_;
  /// The stored tags are those of the buckets before the journal's round.
  const Journal& journal_;
  Matrix lambda_;
};

}  // namespace interpol
