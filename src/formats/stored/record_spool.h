#pragma once

#include "formats/io/spill.h"
#include "ledger/evm/chain.h"

namespace interpol {

/// Collects records that need not fit in memory.
class RecordSpool {
 public:
  void add(ByteSpan record) {
    source_->spill.append(record);
    hasher_.add(record);
    starts_.push_back(source_->spill.size());
  }

  evm::Records finish() && {
    source_->digested = hasher_.finish();
    return {std::move(source_), make_record_source(bytes_of(std::span(starts_)), sizeof(uint64_t))};
  }

 private:
  struct Source final : ElementSource {
    size_t size() const override { return spill.size(); }
    void read(size_t first, View out) const override { spill.read(first, out.row_bytes(0)); }
    Digest digest() const override { return digested; }

    Spill spill;
    Digest digested{};
  };

  std::shared_ptr<Source> source_ = std::make_shared<Source>();
  /// It gives the digest that `ElementSource::stream` would.
  Hasher hasher_{"elements"};
  std::vector<uint64_t> starts_{0};
};

}  // namespace interpol
