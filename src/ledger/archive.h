#pragma once

#include "ledger/segments.h"
#include "support/digest.h"

namespace interpol {

/// Where a node puts the rows that it seals, so that it need not keep them in memory.
class Archive {
 public:
  virtual ~Archive() = default;
  virtual void seal_stripe(const Field& field, const Segments& segments,
                           std::span<const Entry> entries) = 0;
  /// Rows count from the first that this archive sealed.
  virtual void read_row(size_t row, View out) const = 0;
};

/// For nodes that share a thread: a stripe that several of them seal is computed and held once.
class SharedArchive final : public Archive {
 public:
  using Shelf = std::map<Digest, Matrix>;

  explicit SharedArchive(Shelf& shelf) : shelf_(shelf) {}
  void seal_stripe(const Field& field, const Segments& segments,
                   std::span<const Entry> entries) override;
  void read_row(size_t row, View out) const override;

 private:
  Shelf& shelf_;
  std::vector<ConstView> stripes_;
};

}  // namespace interpol
