#pragma once

#include "ledger/archive.h"
#include "ledger/chain.h"

namespace interpol {

/// Validates one block a round, from Δ at its senders' addresses and the unsealed tail.
///
/// A round's output is its block's decision. The last round also outputs the watched balances.
class LedgerJob final : public Job {
 public:
  LedgerJob(ChainPtr chain, std::unique_ptr<Archive> archive);

  Round rounds() const override { return chain_->rounds(); }
  bool grows() const override { return true; }
  size_t rows(Round round) const override { return heights_.at(round); }
  size_t cols() const override { return chain_->segments.cols(); }
  void read_row(size_t row, View out) override;
  size_t batch(Round round) const override { return addresses(round).size(); }
  size_t largest_batch() const override { return largest_batch_; }
  size_t most_rows() const override { return chain_->most_rows(); }
  Matrix expand(const Field& field, Round round) const override;
  std::optional<Matrix> weights(const Field& /*field*/, Round /*round*/) const override {
    return std::nullopt;
  }
  Outputs finish(const Field& field, Round round, ConstView w) override;
  size_t archive_bytes() const override;
  Operations operations() const override { return operations_; }

 private:
  const std::vector<Address>& addresses(Round round) const;
  void seal_full_stripes();

  ChainPtr chain_;
  std::unique_ptr<Archive> archive_;
  size_t largest_batch_;
  Operations operations_;
  /// Of Δ in each round so far.
  std::vector<uint32_t> heights_;
  /// Packed changes that are in no segment yet.
  std::map<Address, Integer> tail_;
  mutable std::pair<std::optional<Round>, std::vector<Address>> latest_batch_;
};

}  // namespace interpol
