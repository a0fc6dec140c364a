#include "ledger/history.h"

#include <algorithm>
#include <cmath>

#include "ledger/full_node.h"
#include "support/parallel.h"

namespace interpol {
namespace {

std::vector<uint64_t> find_block_starts(const std::vector<Transaction>& transactions) {
  std::vector<uint64_t> starts;
  for (size_t i = 0; i < transactions.size(); ++i) {
    if (i == 0 || transactions[i].block != transactions[i - 1].block) starts.push_back(i);
  }
  starts.push_back(transactions.size());
  return starts;
}

std::vector<Entry> opening_entries(const Accounts& opening) {
  std::vector<Entry> entries;
  Integer supply;
  for (const auto& [address, account] : opening) {
    supply += account.balance;
    entries.push_back({address, account.packed()});
  }
  if (NTL::NumBits(supply) > kAmountBits)
    refuse("the opening balances add up to 2^160 wei or more, which would overflow the packing");
  return entries;
}

}  // namespace

Outputs right_outputs(const History& history, const std::vector<Address>& watch) {
  FullNode node(history.opening);
  Outputs outputs;
  const std::vector<uint64_t> starts = find_block_starts(history.transactions);
  for (size_t block = 0; block + 1 < starts.size(); ++block) {
    std::vector<Rejection> rejections;
    for (size_t i = starts[block]; i < starts[block + 1]; ++i) {
      if (auto rejection = node.apply(history.transactions[i])) rejections.push_back(*rejection);
    }
    outputs.push_back(format_decision(rejections));
  }
  for (const Address& address : watch) outputs.push_back(to_decimal(node.account(address).balance));
  return outputs;
}

size_t default_segment(const History& history, size_t nodes) {
  const size_t entries = history.opening.size() + history.transactions.size();
  const auto root = static_cast<size_t>(std::sqrt(static_cast<double>(entries)));
  return std::clamp<size_t>(std::min(root, entries / (4 * nodes)), 2, 1023);
}

Chain make_chain(FieldPtr field, const History& history, const Segments& segments,
                 size_t least_segments) {
  const std::vector<Entry> entries = opening_entries(history.opening);
  const size_t stripes = std::max(divide_up(entries.size(), segments.stripe_entries()),
                                  divide_up(least_segments, segments.stripe));
  Matrix rows = field->zeros(stripes * segments.stripe_rows(), segments.cols());
  for_each_in_parallel(stripes, available_cores(), [&](size_t stripe) {
    const size_t first = std::min(stripe * segments.stripe_entries(), entries.size());
    const size_t count = std::min(segments.stripe_entries(), entries.size() - first);
    copy(segments.seal(*field, std::span(entries).subspan(first, count)),
         rows.view().row_range(stripe * segments.stripe_rows(), segments.stripe_rows()));
  });
  const ByteSpan bytes = bytes_of(std::span(history.transactions));
  const ConstView records{bytes.data(), 1, history.transactions.size(), sizeof(Transaction),
                          bytes.size()};
  return {std::move(field),
          segments,
          make_memory_source(Matrix(records)),
          find_block_starts(history.transactions),
          make_memory_source(std::move(rows)),
          {},
          {}};
}

}  // namespace interpol
