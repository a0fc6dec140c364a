#include "ledger/archive.h"

namespace interpol {

void SharedArchive::seal_stripe(const Field& field, const Segments& segments,
                                std::span<const Entry> entries) {
  ByteWriter contents;
  for (const Entry& entry : entries)
    contents.put(entry.address).put_sized(as_bytes(to_decimal(entry.change)));
  const auto [stripe, is_new] = shelf_.try_emplace(Hasher("stripe").add(contents.bytes()).finish());
  if (is_new) stripe->second = segments.seal(field, entries);
  stripes_.push_back(std::as_const(stripe->second).view());
}

void SharedArchive::read_row(size_t row, View out) const {
  const size_t height = stripes_.front().rows;
  copy(stripes_[row / height].row(row % height), out);
}

}  // namespace interpol
