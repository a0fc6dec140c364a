#include "protocol/serving/views.h"

#include <algorithm>
#include <set>

#include "support/sorted.h"

namespace interpol {

// Each place of the cover order costs at most one block, whoever asks, so what cheaters ask for
// cannot use up what honest peers need.
const RowList& Views::rows_for(const NodeList& view) {
  const auto [entry, is_new] = known_rows_.try_emplace(view);
  if (!is_new) return entry->second;
  const RowList shallow = order_.covered_rows(self_, view, rows_, order_.places_served());
  for (const uint32_t row : order_.covered_rows(self_, view, rows_)) {
    const auto is_in = [&](const RowList& rows) { return std::ranges::binary_search(rows, row); };
    if ((is_in(shallow) || is_in(own_cover_)) && !is_in(signed_cover_))
      entry->second.push_back(row);
  }
  return entry->second;
}

void Views::follow(const NodeList& absent, size_t rows) {
  const bool is_same = absent == absent_ && rows == rows_;
  if (!is_same || known_rows_.size() > 2 * settings_.nodes()) known_rows_.clear();
  if (is_same) return;
  absent_ = absent;
  rows_ = rows;
  own_cover_ = order_.covered_rows(self_, absent_, rows_);
  signed_cover_ = own_cover_;
  signed_cover_.resize(std::min(own_cover_.size(), most_covered(settings_.blocks, rows_)));
}

RowList Views::plan(const NodeList& absent, size_t rows, const Peers& peers) {
  // A peer that shared this node's view may or may not have changed it in the same way.
  const NodeList likely_view = united(std::exchange(said_.own, absent), absent);
  follow(absent, rows);
  RowList all = own_cover_;
  extras_.assign(likely_view.empty() && said_.others.empty() ? 0 : settings_.nodes(), nullptr);
  const RowList* usual = nullptr;
  std::set<const RowList*> counted;
  for (NodeId peer = 0; peer < extras_.size(); ++peer) {
    if (!peers.is_listener(peer)) continue;
    const auto view = said_.others.find(peer);
    if (view == said_.others.end() && usual == nullptr) usual = &rows_for(likely_view);
    const RowList* extra = view == said_.others.end() ? usual : &rows_for(view->second);
    if (extra->empty()) continue;
    extras_[peer] = extra;
    if (counted.insert(extra).second) all = united(all, *extra);
  }
  invariant(known_rows_.size() <= 3 * settings_.nodes() + 1, "views take bounded memory");
  return all;
}

}  // namespace interpol
