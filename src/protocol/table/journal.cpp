#include "protocol/table/journal.h"

#include "scheme/reed_solomon.h"
#include "support/invariant.h"
#include "support/sorted.h"

namespace interpol {

Journal::Journal(const Field& field, const Blocks& blocks)
    : field_(field), blocks_(blocks), unit_(field.zeros(1, 2 * blocks.data_blocks)) {
  copy(field.element(1), unit_.at(0, blocks.data_blocks));
  const NodeList data = all_nodes(blocks.data_blocks);
  if (blocks.is_coded())
    parity_weights_ = interpolation_matrix(field, data, without(all_nodes(blocks.nodes), data));
}

void Journal::start_at(Round round) {
  round_ = round;
  rounds_.clear();
}

void Journal::add(Edits edits) {
  invariant(std::ranges::is_sorted(edits.buckets), "edits can be searched by bucket");
  ++round_;
  rounds_.push_back(std::move(edits));
  if (rounds_.size() > Table::kRoundsKept) rounds_.pop_front();
}

void Journal::save_last(Storage& storage) const {
  if (rounds_.empty()) return;
  const auto& [buckets, positions, differences] = rounds_.back();
  ByteWriter record;
  record.put_list(buckets).put_list(positions).put(uint64_t{differences.cols()});
  storage.put(Storage::key(Storage::Shelf::kJournal, round_ - 1),
              record.put_raw(differences.bytes()).take());
  if (first_round() > 0) storage.put(Storage::key(Storage::Shelf::kJournal, first_round() - 1), {});
}

void Journal::load(const Storage& storage, Round first, Round round) {
  for (start_at(first); round_ < round;) {
    ByteReader record(storage.get(Storage::key(Storage::Shelf::kJournal, round_)));
    Edits edits{record.get_list<uint32_t>(), record.get_list<uint32_t>(), {}};
    edits.differences = field_.zeros(edits.buckets.size(), record.get<uint64_t>());
    std::ranges::copy(record.get_raw(edits.differences.bytes().size()),
                      edits.differences.view().data);
    add(std::move(edits));
  }
}

ConstView Journal::weights(NodeId node) const {
  const size_t shards = blocks_.data_blocks;
  return blocks_.is_parity(node) ? parity_weights_.row(node - shards)
                                 : unit_.view().col_range(shards - node % shards, shards);
}

void Journal::carry(uint32_t slot, Round from, Round to, Bytes& column) const {
  const auto [first, end] = std::minmax(from, to);
  invariant(end <= round_ && round_ - first <= rounds_.size(),
            "only rounds that are kept are asked about");
  const size_t shards = blocks_.data_blocks;
  const size_t first_bucket = blocks_.first_row_of(slot);
  const ConstView weight = weights(blocks_.owner(slot));
  for (Round round = first; round < end; ++round) {
    const Edits& edits = rounds_[rounds_.size() - (round_ - round)];
    const RowList& buckets = edits.buckets;
    for (size_t i =
             std::ranges::lower_bound(buckets, first_bucket / shards * shards) - buckets.begin();
         i < buckets.size() && buckets[i] / shards == first_bucket / shards; ++i) {
      if (is_zero(weight.col(buckets[i] % shards))) continue;
      const Matrix change =
          field_.scaled(weight.col(buckets[i] % shards), edits.differences.row(i));
      const size_t bytes =
          std::max(column.size(), (edits.positions[i] + change.cols()) * field_.element_bytes());
      column.reserve(bytes);
      column.resize(bytes);
      const View place = view_of(field_, column).col_range(edits.positions[i], change.cols());
      from < to ? field_.add(change, place) : field_.subtract(change, place);
    }
  }
}

}  // namespace interpol
