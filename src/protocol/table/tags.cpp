#include "protocol/table/tags.h"

#include "scheme/check.h"
#include "support/invariant.h"

namespace interpol {
namespace {

// The value has a row for each bucket of the stripe.
Storage::Key tags_key(size_t stripe) {
  return Storage::key(Storage::Shelf::kStripes, 2 * stripe + 1);
}

}  // namespace

Tags::Tags(const TableContext& context, const Journal& journal)
    : context_(context),
      journal_(journal),
      lambda_(context.field.zeros(context.settings.parities, 0)) {
  extend_lambda(context.field, context.setup.random, context.table.most_rows(), lambda_);
}

void Tags::save_lambda() const {
  context_.storage.put(Storage::key(Storage::Shelf::kLambda), owned(lambda_.bytes()));
}

void Tags::load_lambda() {
  const ByteSpan stored = context_.storage.get(Storage::key(Storage::Shelf::kLambda));
  invariant(stored.size() == lambda_.bytes().size(), "a node resumes only its own run");
  std::ranges::copy(stored, lambda_.view().data);
}

void Tags::add_stripe(size_t stripe, std::span<const Bytes> buckets) {
  const Field& field = context_.field;
  Matrix tags = field.zeros(buckets.size(), lambda_.rows());
  for (size_t shard = 0; shard < buckets.size(); ++shard) {
    const ConstView values = view_of(field, buckets[shard]);
    field.add_dots(lambda_.view().col_range(0, values.cols), values, tags.row(shard));
  }
  context_.storage.put(tags_key(stripe), owned(tags.bytes()));
}

void Tags::add(uint32_t bucket, size_t position, ConstView values) {
  invariant(position + values.cols <= lambda_.cols(), "Λ is as long as any bucket");
  const size_t shards = context_.blocks.data_blocks;
  Bytes& tags = context_.storage.edit(tags_key(bucket / shards));
  invariant(tags.size() == stripe_bytes(), "a node has the tags of every stripe");
  context_.field.add_dots(
      lambda_.view().col_range(position, values.cols), values,
      view_of(context_.field, tags).reshaped(shards, lambda_.rows()).row(bucket % shards));
}

bool Tags::passes(const Column& column, Round round) const {
  const Field& field = context_.field;
  ConstView values = column.values;
  Bytes current;
  if (round != journal_.round()) {
    current = trimmed(values);
    journal_.carry(column.slot, round, journal_.round(), current);
    values = view_of(field, current);
  }
  const ByteSpan stored = context_.storage.get(tags_key(context_.stripe_of(column.slot)));
  // A table goes on with empty stripes, so nodes in different rounds agree on what is well formed.
  if (stored.empty()) return is_zero(values);
  const Matrix tag = field.dots(lambda_.view().col_range(0, values.cols), values);
  const NodeId owner = context_.blocks.owner(column.slot);
  const ConstView tags =
      view_of(field, stored).reshaped(context_.blocks.data_blocks, lambda_.rows());
  if (!context_.blocks.is_parity(owner)) return equal(tag, tags.row(owner));
  // The copy is aligned, as a value on disk need not be.
  return equal(tag, field.product(journal_.weights(owner), Matrix(tags)));
}

}  // namespace interpol
