// Stored logs name their data by this digest, so what it covers must never change.
#include "ledger/chain.h"

namespace interpol {
namespace {

Bytes first_encoding_of(const Rules& rules) {
  const Forks& forks = rules.forks;
  const bool has_config = forks.source == Forks::Source::kConfig;
  ByteWriter writer;
  writer.put(rules.kind).put(has_config ? forks.chain_id : 0);
  for (const Fork fork :
       {Fork::kHomestead, Fork::kByzantium, Fork::kConstantinople, Fork::kIstanbul})
    writer.put(forks[fork].start);
  writer.put(forks.merge_block).put(forks[Fork::kShanghai].start).put(forks[Fork::kPrague].start);
  const Forks eras = has_config ? forks : Forks();
  for (const Fork fork : {Fork::kCancun, Fork::kPrague, Fork::kBpo1, Fork::kBpo2, Fork::kBpo3,
                          Fork::kBpo4, Fork::kBpo5, Fork::kBpo6})
    writer.put(eras[fork].start).put(eras[fork].blob_divisor);
  return writer.take();
}

}  // namespace

Digest Chain::first_digest() const {
  Hasher hasher("chain");
  hasher.add(transactions->digest()).add(opening_rows->digest());
  if (extra_starts.empty()) return hasher.finish();
  ByteWriter all;
  for (Round round = 0; round < rounds(); ++round) all.put_raw(encode_first_extras(block(round)));
  return hasher.add(make_record_source(all.bytes(), 1)->digest())
      .add(first_encoding_of(rules))
      .finish();
}

}  // namespace interpol
