#include "protocol/table/tags.h"

#include "scheme/check.h"
#include "support/invariant.h"

namespace interpol {

Tags::Tags(const Field& field, const Table& table, const Settings& settings, const Journal& journal,
           RandomSource& random)
    : field_(field),
      blocks_(settings.blocks),
      journal_(journal),
      lambda_(field.zeros(settings.parities, 0)),
      tags_(field.zeros(0, settings.parities)) {
  // With room to grow, so that the first new stripe does not copy them all.
  tags_.reserve_rows(std::min(table.most_stripes(), table.stripes() * 9 / 8) * blocks_.data_blocks);
  extend_lambda(field, random, table.most_rows(), lambda_);
}

void Tags::add_stripe(std::span<const Bytes> buckets) {
  tags_.append_rows(buckets.size());
  for (size_t shard = 0; shard < buckets.size(); ++shard)
    add(static_cast<uint32_t>(tags_.rows() - buckets.size() + shard), 0,
        view_of(field_, buckets[shard]));
}

void Tags::add(uint32_t bucket, size_t position, ConstView values) {
  invariant(position + values.cols <= lambda_.cols(), "Λ is as long as any bucket");
  field_.add_dots(lambda_.view().col_range(position, values.cols), values, tags_.row(bucket));
}

void Tags::load(size_t stripes, ByteReader& checkpoint) {
  tags_.append_rows(stripes * blocks_.data_blocks);
  for (Matrix* each : {&lambda_, &tags_})
    std::ranges::copy(checkpoint.get_raw(each->bytes().size()), each->view().data);
}

bool Tags::passes(const Column& column, Round round) const {
  ConstView values = column.values;
  Bytes current;
  if (round != journal_.round()) {
    current = trimmed(values);
    journal_.carry(column.slot, round, journal_.round(), current);
    values = view_of(field_, current);
  }
  // A table goes on with empty stripes, so nodes in different rounds agree on what is well formed.
  if (blocks_.first_row_of(column.slot) >= tags_.rows()) return is_zero(values);
  const Matrix tag = field_.dots(lambda_.view().col_range(0, values.cols), values);
  const NodeId owner = blocks_.owner(column.slot);
  const ConstView stripe =
      tags_.view().row_range(blocks_.first_row_of(column.slot), blocks_.data_blocks);
  if (!blocks_.is_parity(owner)) return equal(tag, stripe.row(owner));
  return equal(tag, field_.product(journal_.weights(owner), stripe));
}

}  // namespace interpol
