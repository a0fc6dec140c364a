#include "protocol/serving/views.h"

#include <algorithm>
#include <set>

#include "support/sorted.h"

namespace interpol {
namespace {

Matrix values_at(const OpenRound& round, const RowList& rows) {
  RowList columns;
  for (const uint32_t row : rows) {
    const auto found = std::ranges::lower_bound(round.covered_rows, row);
    invariant(found != round.covered_rows.end() && *found == row, "a node sends what it computed");
    columns.push_back(static_cast<uint32_t>(found - round.covered_rows.begin()));
  }
  return gather_columns(round.covered_values, columns);
}

Bytes to_bytes(const Matrix& values) { return {values.bytes().begin(), values.bytes().end()}; }

}  // namespace

void Supplier::note_view(NodeId peer, const NodeList& absent) {
  if (absent == absent_) {
    other_views_.erase(peer);
  } else {
    other_views_[peer] = absent;
  }
}

// Each place of the cover order costs at most one block, whoever asks, so what cheaters ask for
// cannot use up what honest peers need.
const RowList& Supplier::rows_for(const NodeList& view) {
  const auto [entry, is_new] = known_rows_.try_emplace(view);
  if (!is_new) return entry->second;
  const CoverOrder& order = context_.cover_order;
  const RowList shallow = order.covered_rows(context_.self, view, rows_, order.places_served());
  for (const uint32_t row : order.covered_rows(context_.self, view, rows_)) {
    const auto is_in = [&](const RowList& rows) { return std::ranges::binary_search(rows, row); };
    if ((is_in(shallow) || is_in(own_cover_)) && !is_in(signed_cover_))
      entry->second.push_back(row);
  }
  return entry->second;
}

void Supplier::follow(const OpenRound& round) {
  const bool is_same = round.absent == absent_ && round.rows == rows_;
  if (!is_same || known_rows_.size() > 2 * context_.settings.nodes()) known_rows_.clear();
  if (is_same) return;
  absent_ = round.absent;
  rows_ = round.rows;
  own_cover_ = context_.cover_order.covered_rows(context_.self, absent_, rows_);
  signed_cover_ = own_cover_;
  signed_cover_.resize(std::min(own_cover_.size(), most_covered(context_.settings.blocks, rows_)));
}

void Supplier::cover(OpenRound& round) {
  // A peer that shared this node's view may or may not have changed it in the same way.
  const NodeList likely_view = united(absent_, round.absent);
  follow(round);
  round.covered_rows = own_cover_;
  supplements_.clear();
  if (!likely_view.empty() || !other_views_.empty()) supplements_.resize(context_.settings.nodes());
  const RowList* usual = nullptr;
  std::set<const RowList*> counted;
  for (NodeId peer = 0; peer < supplements_.size(); ++peer) {
    if (!context_.peers.is_listener(peer)) continue;
    const auto view = other_views_.find(peer);
    if (view == other_views_.end() && usual == nullptr) usual = &rows_for(likely_view);
    const RowList* rows = view == other_views_.end() ? usual : &rows_for(view->second);
    if (rows->empty()) continue;
    supplements_[peer] = rows;
    if (counted.insert(rows).second) round.covered_rows = united(round.covered_rows, *rows);
  }
  round.covered_values = context_.holdings.multiply(round.covered_rows, round.z);
  round.favour_rows = round.covered_rows.size() - own_cover_.size();
}

SharePtr Supplier::sign_share(const OpenRound& round) {
  const Matrix& block = round.own_block.value();
  Matrix values = context_.field.zeros(block.rows(), block.cols() + signed_cover_.size());
  copy(block, values.view().col_range(0, block.cols()));
  if (!signed_cover_.empty())
    copy(values_at(round, signed_cover_),
         values.view().col_range(block.cols(), signed_cover_.size()));
  return context_.sign({round.number,
                        static_cast<uint32_t>(round.rows),
                        signed_cover_,
                        to_bytes(values),
                        {},
                        context_.job.inputs_digest(round.number)});
}

void Supplier::broadcast(const OpenRound& round, Message heading) {
  heading.share = sign_share(round);
  heading.absent = round.absent;
  if (supplements_.empty()) return context_.peers.broadcast(encode(heading));
  std::map<const RowList*, Packet> packets;
  for (NodeId peer = 0; peer < supplements_.size(); ++peer) {
    if (!context_.peers.is_listener(peer)) continue;
    const RowList* rows = supplements_[peer];
    Packet& packet = packets[rows];
    if (!packet) {
      heading.supplement = rows == nullptr ? nullptr
                                           : std::make_shared<const Supplement>(Supplement{
                                                 *rows, to_bytes(values_at(round, *rows))});
      packet = encode(heading);
    }
    context_.peers.send(peer, packet);
  }
}

}  // namespace interpol
