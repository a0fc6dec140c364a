#include "formats/ethereum/opening_builder.h"

#include "ledger/transaction.h"

namespace interpol {

void cut_opening(const evm::EntryStream& entries, const evm::Layout& layout, Opening& opening) {
  RecordSpool buckets;
  opening.cut =
      evm::cut_into_buckets(entries, layout, std::bind_front(&RecordSpool::add, &buckets));
  opening.buckets = std::move(buckets).finish();
  opening.layout = layout;
}

void OpeningBuilder::add(const Json& allocation) {
  const evm::Results listed = evm::list_accounts(to_text(allocation));
  for (const evm::Entry& entry : listed.entries) entries_.add(entry);
  for (const evm::Entry& leaf : listed.leaves) leaves_.add(leaf);
  listings_.add(listed.blocks.at(0));
  if (gap_.empty()) gap_ = listed.report;
}

std::string OpeningBuilder::state_root() const {
  evm::RootBuilder root;
  leaves_.for_each_part([&](const std::vector<evm::EntryView>& leaves) {
    const auto twice = std::ranges::adjacent_find(leaves, {}, &evm::EntryView::key);
    if (twice != leaves.end())
      refuse("account {}: this address is listed twice",
             quote(format_address(load_unaligned<Address>(twice->value.data()))));
    for (const auto& [path, value] : leaves) root.add(path, value.subspan(sizeof(Address)));
  });
  return std::move(root).finish();
}

Opening OpeningBuilder::finish(const evm::Layout& layout) && {
  Opening opening;
  opening.facts["listed"] = {{"root", state_root()}, {"gap", gap_.empty() ? Json() : Json(gap_)}};
  opening.listings = std::move(listings_).finish();
  // Accounts with the same code each bring its pieces.
  const evm::EntryStream distinct = [&](const evm::EntryVisitor& visit) {
    entries_.for_each_part([&](const std::vector<evm::EntryView>& entries) {
      for (size_t i = 0; i < entries.size(); ++i) {
        if (i == 0 || entries[i - 1].key != entries[i].key) visit(entries[i]);
      }
    });
  };
  cut_opening(distinct, layout, opening);
  return opening;
}

void lay_out_anew(Opening& opening, const evm::Layout& layout) {
  if (layout != opening.layout) cut_opening(evm::entries_in(opening.buckets), layout, opening);
}

}  // namespace interpol
