#include "protocol/table/table_state.h"

#include "support/invariant.h"

namespace interpol {
namespace {

// The record that makes a storage whole. Setup writes it last.
struct Head {
  /// The journal has the rounds from `first` up to `round`.
  Round first = 0;
  Round round = 0;
  uint64_t own_bytes = 0;
};

const Storage::Key kHeadKey = Storage::key(Storage::Shelf::kHead);

}  // namespace

TableState::TableState(const TableContext& context)
    : journal(context.field, context.blocks),
      shard(context, journal),
      tags(context, journal),
      context_(context) {
  if (context.settings.hands_over) digest.emplace(context);
}

void TableState::clear(Round round) {
  context_.storage.clear();
  journal.start_at(round);
  shard.restore(0, 0);
  recent = {};
  tags.save_lambda();
  if (digest) digest.emplace(context_);
}

void TableState::read_opening() {
  clear(0);
  for (uint32_t stripe = 0; stripe < context_.table.stripes(); ++stripe) {
    const std::vector<Bytes> buckets = context_.table.opening(stripe);
    add_stripe(buckets);
    for (size_t i = 0; digest && i < buckets.size(); ++i)
      digest->change(static_cast<uint32_t>(stripe * buckets.size() + i), {},
                     trimmed(view_of(context_.field, buckets[i])));
  }
  end_setup();
}

std::optional<Round> TableState::stored_round() const {
  const ByteSpan head = context_.storage.get(kHeadKey);
  return head.empty() ? std::nullopt : std::optional(ByteReader(head).get<Head>().round);
}

void TableState::load() {
  const auto head = ByteReader(context_.storage.get(kHeadKey)).get<Head>();
  journal.load(context_.storage, head.first, head.round);
  const Manifest manifest = digest.value().load(head.round);
  context_.table.resume(head.first, head.round, manifest.stripes, manifest.memory);
  context_.table.load();
  shard.restore(manifest.stripes, head.own_bytes);
  tags.load_lambda();
}

void TableState::begin_setup(Round round, const Manifest& manifest) {
  clear(round);
  context_.table.resume(round, round, manifest.stripes, manifest.memory);
}

void TableState::store_stripe(std::span<const Bytes> buckets) {
  tags.add_stripe(shard.stripes(), buckets);
  shard.add_stripe(buckets);
}

void TableState::add_stripe(std::span<const Bytes> buckets) {
  store_stripe(buckets);
  for (const Bytes& bucket : buckets) context_.table.learn(bucket);
  if (shard.stripes() % Table::kStripesPerCommit == 0) context_.storage.commit();
}

void TableState::apply(Edits edits) {
  const Round round = journal.round();
  while (shard.stripes() < context_.table.stripes())
    store_stripe(std::vector<Bytes>(context_.blocks.data_blocks));
  RowList changed = edits.buckets;
  for (size_t i = 0; i < changed.size(); ++i)
    tags.add(changed[i], edits.positions[i], edits.differences.row(i));
  changed.erase(std::unique(changed.begin(), changed.end()), changed.end());
  journal.add(std::move(edits));
  shard.follow(changed);
  for (const uint32_t bucket : digest ? changed : RowList()) {
    const uint32_t slot = context_.blocks.slot_of_row(bucket);
    // A bucket that the round did not read is one that it has split off.
    const Bytes* read = recent.find(round, slot);
    const ByteSpan before = read != nullptr ? ByteSpan(*read) : ByteSpan();
    Bytes after = owned(before);
    journal.carry(slot, round, round + 1, after);
    digest->change(bucket, before, trimmed(view_of(context_.field, after)));
    columns_handled += 2;
  }
  commit();
}

// Without a digest no node returns, so nothing is needed beside the columns and the tags.
void TableState::commit() {
  invariant(shard.stripes() == context_.table.stripes(), "a node has a column for every stripe");
  if (digest) {
    digest->seal(journal.round());
    journal.save_last(context_.storage);
    context_.table.save();
    const Head head{journal.first_round(), journal.round(), shard.own_bytes()};
    context_.storage.put(kHeadKey, ByteWriter().put(head).take());
  }
  context_.storage.commit();
}

}  // namespace interpol
