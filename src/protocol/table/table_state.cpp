#include "protocol/table/table_state.h"

#include "support/invariant.h"

namespace interpol {

TableState::TableState(const NodeSetup& setup, const Field& field)
    : journal(field, setup.settings.blocks),
      shard(field, setup.settings.blocks, setup.self, journal),
      field_(field),
      blocks_(setup.settings.blocks),
      table_(*setup.job.table) {
  if (setup.settings.checks()) tags.emplace(field, table_, setup.settings, journal, setup.random);
  if (setup.settings.hands_over())
    digest.emplace(chunk_stripes(table_, field.element_bytes()), blocks_.data_blocks);
}

void TableState::read_opening() {
  for (uint32_t stripe = 0; stripe < table_.stripes(); ++stripe) {
    const std::vector<Bytes> buckets = table_.opening(stripe);
    add_stripe(buckets);
    for (size_t i = 0; digest && i < buckets.size(); ++i)
      digest->change(static_cast<uint32_t>(stripe * buckets.size() + i), {},
                     trimmed(view_of(field_, buckets[i])));
  }
  end_setup();
}

void TableState::begin_setup(Round round, const Manifest& manifest) {
  invariant(stripes_ == 0, "a node starts once");
  journal.start_at(round);
  table_.resume(round, manifest.stripes, manifest.memory);
}

void TableState::add_stripe(std::span<const Bytes> buckets) {
  shard.add_stripe(buckets);
  if (tags) tags->add_stripe(buckets);
  for (const Bytes& bucket : buckets) table_.learn(bucket);
  ++stripes_;
}

void TableState::add_empty_stripe() {
  const std::vector<Bytes> buckets(blocks_.data_blocks);
  shard.add_stripe(buckets);
  if (tags) tags->add_stripe(buckets);
  ++stripes_;
}

void TableState::note_read(uint32_t bucket, const Bytes& content) {
  if (digest) read_[bucket] = content;
}

void TableState::apply(Edits edits, RowList touched) {
  invariant(stripes_ == table_.stripes(), "a node has a column and tags for every stripe");
  RowList changed = edits.buckets;
  for (size_t i = 0; tags && i < changed.size(); ++i)
    tags->add(changed[i], edits.positions[i], edits.differences.row(i));
  journal.add(std::move(edits), std::move(touched));
  shard.follow(changed);
  if (!digest) return;
  changed.erase(std::unique(changed.begin(), changed.end()), changed.end());
  for (const uint32_t bucket : changed) {
    const Bytes& before = read_[bucket];
    Bytes after = before;
    journal.carry(blocks_.slot_of_row(bucket), journal.round() - 1, journal.round(), after);
    digest->change(bucket, before, trimmed(view_of(field_, after)));
  }
  columns_handled += 2 * changed.size();
  read_.clear();
  keep_manifest();
}

void TableState::keep_manifest() {
  if (!digest) return;
  manifests_.push_back(Manifest{stripes_, table_.memory(), digest->digests(stripes_)}.encode());
  if (manifests_.size() > Table::kRoundsKept + 1) manifests_.pop_front();
}

const Bytes* TableState::manifest(Round round) const {
  const bool is_kept = round <= journal.round() && journal.round() - round < manifests_.size();
  return is_kept ? &manifests_[manifests_.size() - 1 - (journal.round() - round)] : nullptr;
}

void TableState::save(ByteWriter& checkpoint) const {
  checkpoint.put_sized(manifests_.back())
      .put_sized(table_.learned())
      .put_sized(digest.value().bytes());
  tags.value().save(checkpoint);
  shard.save(checkpoint);
}

void TableState::load(Round round, ByteReader& checkpoint) {
  begin_setup(round, Manifest::decode(checkpoint.get_sized()));
  stripes_ = table_.stripes();
  table_.relearn(checkpoint.get_sized());
  digest.value().load(checkpoint.get_sized());
  tags.value().load(stripes_, checkpoint);
  shard.load(stripes_, checkpoint);
  end_setup();
}

}  // namespace interpol
