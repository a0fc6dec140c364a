#include "formats/ethereum/opening_builder.h"

#include "formats/stored/record_spool.h"
#include "ledger/evm/padding.h"
#include "ledger/evm/trie_builder.h"
#include "ledger/transaction.h"

namespace interpol {
namespace {

class UpperNodes final : public Storage {
 public:
  /// As `Chain::upper_nodes` has them.
  evm::Records records() const {
    std::map<std::string_view, ByteSpan> in_order(changes_.begin(), changes_.end());
    RecordSpool spool;
    for (const auto& [key, value] : in_order)
      spool.add(ByteWriter().put_sized(as_bytes(key)).put_raw(value).bytes());
    return std::move(spool).finish();
  }
};

// The entries may come from the opening's own buckets.
void cut(const evm::EntryStream& entries, size_t target_bytes, Opening& opening) {
  RecordSpool buckets;
  UpperNodes upper;
  evm::TrieBuilder trie(upper, opening.layout.unit_leaves());
  opening.cut = evm::cut_into_buckets(entries, target_bytes, [&](ByteSpan bucket) {
    buckets.add(bucket);
    trie.add(bucket);
  });
  opening.root = trie.finish().value_or(evm::Hash());
  opening.buckets = std::move(buckets).finish();
  opening.upper_nodes = upper.records();
}

}  // namespace

void cut_opening(const evm::EntryStream& entries, const evm::Layout& layout, Opening& opening) {
  opening.layout = layout;
  cut(evm::padded(entries, layout.padding), evm::bytes_for(layout.bucket_entries, entries),
      opening);
}

void lay_out_anew(Opening& opening, const evm::Layout& layout) {
  if (layout != opening.layout) cut_opening(evm::entries_in(opening.buckets), layout, opening);
}

void lay_out_as_mainnet(Opening& opening, std::vector<evm::Key> touched) {
  cut(evm::at_mainnet_size(evm::entries_in(opening.buckets), std::move(touched), opening.layout),
      opening.layout.bucket_entries * evm::CountedState::kLeafBytes, opening);
}

void start_from(const Opening& opening, evm::Chain& chain) {
  chain.sizes.target_bytes = opening.cut.target_bytes;
  chain.sizes.entries = opening.cut.entries;
  chain.sizes.state_bytes = opening.cut.state_bytes;
  chain.sizes.unit_leaves = opening.layout.unit_leaves();
  chain.sizes.cache_bytes = evm::Chain::Sizes::cache_bytes_for(opening.cut.state_bytes);
  chain.buckets = opening.buckets;
  chain.upper_nodes = opening.upper_nodes;
}

void OpeningBuilder::add(const Json& allocation) {
  const evm::Results listed = evm::list_accounts(to_text(allocation));
  for (const evm::Entry& entry : listed.lists.at(0)) entries_.add(entry);
  if (gap_.empty()) gap_ = listed.report;
}

Opening OpeningBuilder::finish(const evm::Layout& layout) && {
  const evm::EntryStream distinct = [&](const evm::EntryVisitor& visit) {
    entries_.for_each_part([&](const std::vector<evm::EntryView>& entries) {
      for (size_t i = 0; i < entries.size(); ++i) {
        const auto& [key, value] = entries[i];
        const bool is_account = evm::family_of(key) == evm::Family::kAccount;
        if (i == 0 || entries[i - 1].key != key) {
          visit({key, value.subspan(is_account ? sizeof(Address) : 0)});
        } else if (is_account) {
          // Only code may come twice, from accounts that have the same.
          refuse("account {}: this address is listed twice",
                 quote(format_address(load_unaligned<Address>(value.data()))));
        }
      }
    });
  };
  Opening opening;
  cut_opening(distinct, layout, opening);
  opening.facts["listed"] = {{"root", to_hex(opening.root)},
                             {"gap", gap_.empty() ? Json() : Json(gap_)}};
  return opening;
}

}  // namespace interpol
