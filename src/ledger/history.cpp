#include "ledger/history.h"

#include <algorithm>
#include <cmath>
#include "ledger/account_table.h"

#include "ledger/ethereum_signing.h"
#include "ledger/full_node.h"
#include "support/parallel.h"

namespace interpol {
namespace {

void add_blocks(const History& history, Chain& chain) {
  const bool has_extras = history.rules.is_ethereum() || !history.details.empty();
  ByteWriter extras;
  chain.block_starts = {0};
  if (has_extras) chain.extra_starts = {0};
  history.for_each_block([&](const Block& block) {
    chain.block_starts.push_back(chain.block_starts.back() + block.transactions.size());
    chain.block_numbers.push_back(block.number);
    if (!has_extras) return;
    chain.extra_starts.push_back(extras.put_raw(encode_extras(block)).bytes().size());
    uint64_t authorities = 0;
    for (const Details& details : block.details) authorities += details.authorizations.size();
    chain.most_authorities = std::max(chain.most_authorities, authorities);
    chain.further_entries += authorities + block.header.withdrawals.size() + 1;
  });
  chain.rules = history.rules;
  chain.transactions =
      make_record_source(bytes_of(std::span(history.transactions)), sizeof(Transaction));
  chain.extras = make_record_source(extras.bytes(), 1);
}

void expect_supply(const Accounts& opening) {
  Integer supply;
  for (const auto& entry : opening) supply += entry.second.balance;
  if (NTL::NumBits(supply) > kAmountBits)
    refuse("the opening balances add up to 2^160 wei or more, which would overflow the packing");
}

}  // namespace

void History::for_each_block(const std::function<void(const Block&)>& visit) const {
  auto header = rules.is_ethereum() ? headers.begin() : headers.end();
  for (auto next = transactions.begin(); next != transactions.end() || header != headers.end();) {
    Block block;
    block.number = std::min(next != transactions.end() ? next->block : UINT64_MAX,
                            header != headers.end() ? header->first : UINT64_MAX);
    if (header != headers.end() && header->first == block.number) block.header = (header++)->second;
    for (; next != transactions.end() && next->block == block.number; ++next) {
      const auto known = details.find({next->block, next->index});
      block.transactions.push_back(*next);
      block.details.push_back(known == details.end() ? Details() : known->second);
    }
    visit(block);
  }
}

void History::identify_chain() {
  std::map<uint64_t, size_t> votes;
  for (const auto& [place, each] : details) {
    const Integer named = each.signature ? signed_chain_id(each) : each.chain_id;
    if (NTL::sign(named) > 0 && NTL::NumBits(named) <= 64) ++votes[NTL::conv<unsigned long>(named)];
  }
  if (votes.empty()) return;
  rules.forks.chain_id =
      std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; })->first;
  if (rules.forks.chain_id != 1) rules.forks.source = Forks::Source::kNone;
}

void History::open_with(Genesis genesis) {
  opening = std::move(genesis.accounts);
  rules.forks = genesis.forks.value_or(rules.forks);
  if (genesis.contracts.empty() || !rules.is_ethereum()) return;
  for (const Transaction& transaction : transactions) {
    Details& found = details[{transaction.block, transaction.index}];
    found.has_coded_sender = genesis.contracts.contains(transaction.from);
    for (Authorization& each : found.authorizations) {
      const std::optional<Address> authority = recover_authority(each);
      each.has_coded_authority = authority && genesis.contracts.contains(*authority);
    }
  }
}

Accounts sufficient_opening(const History& history) {
  Accounts opening;
  Accounts running;
  const auto is_next_nonce = [&](const Address& address, const Integer& nonce) {
    if (opening.try_emplace(address, Account{{}, nonce}).second) running[address].nonce = nonce;
    return NTL::compare(running[address].nonce, nonce) == 0;
  };
  const auto credit = [&](const std::vector<Credit>& credits) {
    for (const Credit& each : credits) running[each.address].balance += each.amount;
  };
  history.for_each_block([&](const Block& block) {
    const BlockRules rules(history.rules, block);
    Room room = rules.room();
    for (size_t i = 0; i < block.transactions.size(); ++i) {
      const Transaction& transaction = block.transactions[i];
      const Demand demand = rules.demand(i);
      if (!demand.fault.empty() ||
          !is_next_nonce(transaction.from, NTL::conv<Integer>(transaction.nonce)))
        continue;
      Account& sender = running[transaction.from];
      if (NTL::compare(demand.needed, sender.balance) > 0)
        opening[transaction.from].balance +=
            demand.needed - std::exchange(sender.balance, demand.needed);
      if (!room.take(demand).empty()) continue;
      sender = {sender.balance - demand.paid, sender.nonce + 1};
      for (const auto& [authority, nonce] : demand.authorities) {
        if (is_next_nonce(authority, nonce)) ++running[authority].nonce;
      }
      credit(demand.credits);
    }
    credit(rules.closing_credits());
  });
  return opening;
}

Outputs right_outputs(const History& history, const std::vector<Address>& watch) {
  FullNode node(history.opening);
  Outputs outputs;
  history.for_each_block([&](const Block& block) {
    outputs.push_back(format_decision(node.apply(history.rules, block)));
  });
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
  expect_supply(history.opening);
  std::vector<Entry> entries;
  for (const auto& [address, account] : history.opening)
    entries.push_back({address, account.packed()});
  const size_t stripes = std::max(divide_up(entries.size(), segments.stripe_entries()),
                                  divide_up(least_segments, segments.stripe));
  Matrix rows = field->zeros(stripes * segments.stripe_rows(), segments.cols());
  for_each_in_parallel(stripes, available_cores(), [&](size_t stripe) {
    const size_t first = std::min(stripe * segments.stripe_entries(), entries.size());
    const size_t count = std::min(segments.stripe_entries(), entries.size() - first);
    copy(segments.seal(*field, std::span(entries).subspan(first, count)),
         rows.view().row_range(stripe * segments.stripe_rows(), segments.stripe_rows()));
  });
  Chain chain;
  chain.field = std::move(field);
  chain.segments = segments;
  chain.opening_rows = make_memory_source(std::move(rows));
  add_blocks(history, chain);
  return chain;
}

Chain make_table_chain(FieldPtr field, const History& history, const Blocks& blocks,
                       std::vector<Address> watch) {
  expect_supply(history.opening);
  Chain chain;
  chain.field = std::move(field);
  chain.watch = std::move(watch);
  add_blocks(history, chain);
  add_table(history, blocks, chain);
  return chain;
}

}  // namespace interpol
