#pragma once

#include "ledger/archive.h"
#include "ledger/chain.h"

namespace interpol {

/// Validates one block a round, from Δ at its senders' addresses and the unsealed tail.
///
/// A round's output is its block's decision. The last round also outputs the watched balances.
class HistoryDelta final : public Delta {
 public:
  HistoryDelta(ChainPtr chain, std::unique_ptr<Archive> archive);

  size_t rows(Round round) const override { return heights_.at(round); }
  size_t batch(Round round) const override { return addresses(round).size(); }
  void measure(Work& work) const override;
  void read_row(size_t row, View out) override;
  Matrix expand(const Field& field, Round round) const override;
  Outputs finish(const Field& field, Round round, ConstView w) override;

 private:
  const std::vector<Address>& addresses(Round round) const;
  void seal_full_stripes();

  ChainPtr chain_;
  std::unique_ptr<Archive> archive_;
  Operations operations_;
  /// Of Δ in each round so far.
  std::vector<uint32_t> heights_;
  /// Packed changes that are in no segment yet.
  std::map<Address, Integer> tail_;
  mutable std::pair<std::optional<Round>, std::vector<Address>> latest_batch_;
};

}  // namespace interpol
