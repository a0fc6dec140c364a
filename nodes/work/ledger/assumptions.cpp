#include <set>

#include "nodes/work/ledger/ledger.h"

namespace interpol {
namespace {

// No export lets nodes check these, since they run no code and keep no trie.
const Names kNeverChecked{"contracts", "headers", "receipts", "state_root", "withdrawals"};
const Names kNotAmongPayments{"fees", "fork_rules", "signatures"};

// Something that had to be assumed of some transactions or blocks.
struct Assumption {
  /// They start with a verb in the plural, and have no other word that depends on the count.
  std::string words;
  /// Its name in `ledger.unchecked`, unless one that is always there covers it.
  std::string_view unchecked = {};

  bool operator<(const Assumption& other) const { return words < other.words; }
};

using Counts = std::map<Assumption, uint64_t>;

std::string agreeing(const std::string& words, uint64_t count) {
  if (count != 1) return words;
  const std::string verb = words.substr(0, words.find(' '));
  return (verb == "have" ? "has" : verb == "are" ? "is" : verb + "s") + words.substr(verb.size());
}

void count_transaction(const Header& header, const Details& details, Counts& counts) {
  if (details.type >= kKnownTypes) {
    const std::string type =
        details.type == UINT64_MAX ? "a type" : fmt::format("the type {:#x},", details.type);
    ++counts[{
        fmt::format("have {} which we do not know, so only the nonce and the value count", type),
        "transaction_types"}];
    return;
  }
  const auto count_if = [&](bool holds, std::string_view words, std::string_view unchecked = {}) {
    if (holds) ++counts[{std::string(words), unchecked}];
  };
  const bool has_price = details.price || details.price_paid;
  count_if(!details.signature,
           details.is_partial
               ? "lack a signature or a list that it covers, so the sender is believed"
               : "have no signature, so the sender is believed",
           "signatures");
  count_if(!has_price, "have no gas price, so no fee is paid", "fees");
  count_if(has_price && !details.gas_limit, "have no gas limit, so the limit is taken to be enough",
           "gas_limits");
  count_if(has_price && !details.gas_used,
           "have no receipt, so success and the least possible gas are assumed");
  count_if(details.most_tip && !header.base_fee,
           "have no base fee in the export, so tips go to nobody", "fees");
  count_if(details.blobs() > 0 && !header.excess_blob_gas,
           "have blobs but no excess blob gas in the export, so the least price is paid", "blobs");
  count_if(details.is_partial && details.type == kBlobType,
           "list no blobs and no offer for blobs, so those are not checked", "blobs");
  count_if(details.is_partial && details.type == kAuthorizingType && details.authorizations.empty(),
           "list no authorisations, so those are not checked", "authorizations");
}

std::string why_unknown(const Forks& forks, const Block& block) {
  if (forks.source == Forks::Source::kNone)
    return fmt::format("are of chain {}, whose forks we do not know", forks.chain_id);
  if (forks.source == Forks::Source::kSynthetic) return "are made up and under no fork";
  if (block.header.is_of_unknown_fork)
    return "have fields of Amsterdam or a later fork, which we do not know";
  return forks.source == Forks::Source::kMainnet
             ? "are unlike mainnet's at that height"
             : "are under no fork that both we and the genesis file's config know";
}

void count_block(const Forks& forks, const Block& block, Counts& counts) {
  const Header& header = block.header;
  const std::optional<Fork> fork = forks.fork_of(block);
  const bool is_made_up = forks.source == Forks::Source::kSynthetic;
  if (!header.miner) ++counts[{"name no miner, so tips and rewards go to nobody"}];
  if (header.uncles > 0) ++counts[{"have uncles, whose own miners are not paid"}];
  if (!header.gas_limit && !is_made_up)
    ++counts[{"state no gas limit, so the transactions are taken to fit", "gas_limits"}];
  if (fork >= Fork::kLondon && !header.base_fee)
    ++counts[{"state no base fee, so every offer is taken to reach it", "fees"}];
  if (!fork) {
    ++counts[{
        why_unknown(forks, block) + ", so no rule or reward that depends on the fork is applied" +
            (is_made_up ? "" : ". A genesis file under \"opening\" can give the chain's forks"),
        "fork_rules"}];
  } else if (forks.is_out_of_place(block)) {
    ++counts[{"are unlike mainnet's at that height, so mainnet's fork of that time applies"}];
  } else if (forks.source == Forks::Source::kMainnet && forks.chain_id == 0) {
    ++counts[{"name no chain, so mainnet's forks apply"}];
  }
}

}  // namespace

Names always_unchecked(Rules::Kind rules) {
  std::set<std::string> all(kNeverChecked.begin(), kNeverChecked.end());
  if (rules == Rules::Kind::kPayments)
    all.insert(kNotAmongPayments.begin(), kNotAmongPayments.end());
  return {all.begin(), all.end()};
}

Names note_assumptions(const History& history, Notes& notes) {
  Names unchecked = always_unchecked(history.rules.kind);
  if (history.has_made_up_nonces) unchecked.emplace_back("nonces");
  if (!history.rules.is_ethereum()) return unchecked;
  Counts transactions;
  Counts blocks;
  std::optional<uint64_t> previous;
  history.for_each_block([&](const Block& block) {
    if (previous && block.number - *previous > 1)
      blocks[{"are missing in between, so some rewards and withdrawals are missing too"}] +=
          block.number - *previous - 1;
    previous = block.number;
    count_block(history.rules.forks, block, blocks);
    for (const Details& details : block.details)
      count_transaction(block.header, details, transactions);
  });
  for (const auto& [noun, counts] : {std::pair{"transaction", &transactions}, {"block", &blocks}}) {
    for (const auto& [assumption, count] : *counts) {
      notes.push_back(counted(count, noun) + " " + agreeing(assumption.words, count));
      if (!assumption.unchecked.empty()) unchecked.emplace_back(assumption.unchecked);
    }
  }
  return unchecked;
}

}  // namespace interpol
