#pragma once

#include <memory>
#include <optional>

#include "protocol/settings.h"
#include "protocol/wire/signing.h"
#include "workload/job.h"

namespace interpol {

/// What makes a share's values an array of a user's own protocol. Ours never have one.
struct Label {
  static constexpr size_t kMostDimensions = 8;
  static constexpr size_t kMostTagBytes = 1024;
  static constexpr size_t kMostValueBytes = size_t{32} << 20;

  std::vector<uint32_t> shape;
  std::string tag = {};
  /// Its sender has output every round before this.
  Round senders_round = 0;

  bool operator==(const Label&) const = default;
};

/// A signed claim that some rows of Δ times a round's z are `values`. Its rows are the signer's
/// block, and then `covered`. Under `relay` they are the segments of the groups that `covered`
/// lists. For a table, see `Columns`.
struct Share {
  /// About what a message takes beside its slots and values, with the frame around it.
  static constexpr size_t kHeadingBytes = 128;

  Round round = 0;
  /// The height of Δ, which is also its version.
  uint32_t rows = 0;
  /// Rows of nodes that the signer leaves out, ascending.
  RowList covered;
  /// One run of elements for each z. Not yet known to have the right length or range.
  Bytes values;
  Signature signature{};
  /// See `Feed::inputs_digest`. A node that was given other inputs takes the share for no share at
  /// all.
  std::optional<Digest> inputs = std::nullopt;
  std::optional<Label> label = std::nullopt;

  /// Writes all but the signature and the values.
  void put_heading(ByteWriter& writer) const;
  void write(ByteWriter& writer) const;
  /// Throws `InputError` for bytes that are no share.
  static Share read(ByteReader& reader);
  /// What `signer` signs.
  Digest digest(const Digest& run, NodeId signer) const;
  bool operator==(const Share&) const = default;
};

using SharePtr = std::shared_ptr<const Share>;

/// More rows for one peer, whose view asks for them. They are not signed: a cheater can spoil a
/// signature anyway, and one for each view would let cheaters multiply an honest node's work.
struct Supplement {
  /// Ascending.
  RowList rows;
  Bytes values;
};

using SupplementPtr = std::shared_ptr<const Supplement>;

/// The most covered rows that a share may have; the rest go in supplements. This keeps a cheater
/// from making the proof against it any larger than about two blocks.
size_t most_covered(const Blocks& blocks, size_t rows);

/// The slots that a matrix's `share` from `signer` speaks for, in the order of its values.
RowList slots_of(const Blocks& blocks, NodeId signer, const Share& share);

}  // namespace interpol
