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
      tags_(field.zeros(table.stripes() * blocks_.data_blocks, settings.parities)) {
  extend_lambda(field, random, table.most_rows(), lambda_);
}

void Tags::add(uint32_t bucket, size_t position, ConstView values) {
  invariant(position + values.cols <= lambda_.cols(), "Λ is as long as any bucket");
  field_.add_dots(lambda_.view().col_range(position, values.cols), values, tags_.row(bucket));
}

bool Tags::passes(const Column& column, Round round) const {
  ConstView values = column.values;
  Bytes current;
  if (round != journal_.round()) {
    current = trimmed(values);
    journal_.carry(column.slot, round, journal_.round(), current);
    values = view_of(field_, current);
  }
  const Matrix tag = field_.dots(lambda_.view().col_range(0, values.cols), values);
  const NodeId owner = blocks_.owner(column.slot);
  const ConstView stripe =
      tags_.view().row_range(blocks_.first_row_of(column.slot), blocks_.data_blocks);
  if (!blocks_.is_parity(owner)) return equal(tag, stripe.row(owner));
  return equal(tag, field_.product(journal_.weights(owner), stripe));
}

}  // namespace interpol
