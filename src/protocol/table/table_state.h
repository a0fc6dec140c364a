#pragma once

#include "protocol/participant.h"
#include "protocol/table/shard.h"
#include "protocol/table/state_digest.h"
#include "protocol/table/tags.h"

namespace interpol {

/// All that a node keeps of a table from one round to the next. Everything here is as it is before
/// the journal's round.
class TableState {
 public:
  TableState(const NodeSetup& setup, const Field& field);
  TableState(const TableState&) = delete;
  TableState& operator=(const TableState&) = delete;
  ~TableState() = default;

  // A node starts in one of three ways.
  void read_opening();
  void load(Round round, ByteReader& checkpoint);
  /// Then come `add_stripe` and `digest.add_chunk`, in order, and `end_setup`.
  void begin_setup(Round round, const Manifest& manifest);
  void add_stripe(std::span<const Bytes> buckets);
  void end_setup() { keep_manifest(); }

  /// Is shown each bucket that the open round reads.
  void note_read(uint32_t bucket, const Bytes& content);
  /// For a stripe that the open round has added.
  void add_empty_stripe();
  void apply(Edits edits, RowList touched);

  void save(ByteWriter& checkpoint) const;
  /// Of the state before `round`. Null unless it is kept.
  const Bytes* manifest(Round round) const;

  Journal journal;
  Shard shard;
  /// Empty under a protocol with no keys.
  std::optional<Tags> tags;
  /// Empty where no node can arrive.
  std::optional<StateDigest> digest;
  /// How many times a bucket was checked, updated or summed.
  uint64_t columns_handled = 0;

 private:
  void keep_manifest();

  const Field& field_;
  const Blocks& blocks_;
  Table& table_;
  size_t stripes_ = 0;
  std::map<uint32_t, Bytes> read_;
  /// For the journal's round, which is the last, and for each round that the journal has.
  std::deque<Bytes> manifests_;
};

}  // namespace interpol
