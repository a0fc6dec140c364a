#include "nodes/remote/remote_holdings.h"

#include <ranges>

namespace interpol::remote {
namespace {

// Each slab prepares z anew, so a block's are large. Other rows travel while rounds run, and a
// round's request waits behind them, so theirs are small.
constexpr size_t kBlockSlabBytes = size_t{4} << 20;
constexpr size_t kBorrowedSlabBytes = size_t{256} << 10;
// Whatever a worker claims to have used, a log must be able to hold it.
constexpr uint64_t kMostClaimed = uint64_t{1} << 56;

}  // namespace

void RemoteHoldings::attach(const std::shared_ptr<Link>& link) {
  link_ = link;
  shipping_.emplace(io_, job_, field_, blocks_, link);
  shelves_.resize(job_.matrices.size());
  for (size_t matrix = 0; matrix < shelves_.size(); ++matrix) {
    RowList slots = blocks_.slots(seat_, job_.matrices[matrix]->most_rows());
    missing_block_rows_ += slots.size();
    shipping_->add({matrix, std::move(slots), kBlockSlabBytes});
  }
}

void RemoteHoldings::detach() {
  earlier_sent_bytes_ = sent_bytes();
  earlier_cpu_ns_ = meter_.cpu_ns;
  link_.reset();
  shipping_.reset();
  shelves_.clear();
  product_.reset();
  missing_block_rows_ = 0;
  held_bytes_ = 0;
}

void RemoteHoldings::take(ByteSpan reply) {
  ByteReader reader(reply);
  const auto kind = reader.get<Reply>();
  const auto claimed = reader.get<Meter>();
  meter_ = {std::clamp(earlier_cpu_ns_ + claimed.cpu_ns, meter_.cpu_ns, kMostClaimed),
            std::clamp(claimed.peak_rss_bytes, meter_.peak_rss_bytes, kMostClaimed)};
  if (kind != Reply::kProduct) {
    if (const auto parcel = shipping_.value().take(kind)) shelve(*parcel);
    return;
  }
  const size_t bytes = field_.element_bytes();
  if (!is_multiplying() || reader.remaining() != product_->batch * product_->height * bytes)
    refuse("a product that was not asked for");
  product_->values.emplace(ConstView{reader.get_raw(reader.remaining()).data(), product_->batch,
                                     product_->height, bytes, product_->height * bytes});
}

void RemoteHoldings::shelve(const Shipping::Parcel& parcel) {
  Shelf& shelf = shelves_[parcel.matrix];
  const uint32_t first = parcel.slots.front();
  const HeldSlab slab{parcel.name, parcel.slots.size(), parcel.products};
  held_bytes_ += parcel.bytes;
  if (blocks_.owner(first) == seat_) {
    shelf.block[first] = slab;
    missing_block_rows_ -= slab.rows;
    return;
  }
  shelf.borrowed[first] = slab;
  for (uint32_t row = 0; row < slab.rows; ++row)
    shelf.places[parcel.slots[row]] = {Place::State::kHeld, first, row};
}

void RemoteHoldings::order_missing(size_t matrix, const RowList& covered, size_t rows) {
  std::vector<Place>& places = shelves_[matrix].places;
  if (!covered.empty()) places.resize(rows);
  RowList missing;
  for (const uint32_t slot : covered) {
    if (places[slot].state != Place::State::kAtHome) continue;
    places[slot].state = Place::State::kOrdered;
    missing.push_back(slot);
  }
  shipping_.value().add({matrix, std::move(missing), kBorrowedSlabBytes});
}

// The worker multiplies whole slabs, even where the round wants only some of their rows.
void RemoteHoldings::ask(size_t matrix, const RowList& covered, const Served& served) {
  const Shelf& shelf = shelves_[matrix];
  Product& product = product_.emplace(Product{served.round, served.z.rows()});
  ByteWriter names;
  const auto add = [&](const HeldSlab& slab) {
    names.put(slab.name);
    product.height += slab.rows;
    multiplications_ += slab.products * product.batch;
  };
  std::ranges::for_each(shelf.block | std::views::values, add);
  std::map<uint32_t, size_t> first_columns;
  for (const uint32_t slot : covered) {
    const Place& place = shelf.places[slot];
    if (place.state != Place::State::kHeld) continue;
    const auto [first, is_new] = first_columns.try_emplace(place.slab, product.height);
    if (is_new) add(shelf.borrowed.at(place.slab));
    product.covered.push_back(slot);
    product.columns.push_back(static_cast<uint32_t>(first->second + place.row));
  }
  if (product.height == 0) return void(product.values = field_.zeros(product.batch, 0));
  ByteWriter request;
  request.put(Request::kMultiply).put(static_cast<uint32_t>(names.bytes().size() / sizeof(Digest)));
  pack_elements(field_, served.z, request.put_raw(names.bytes()));
  link_->send(make_packet(request.take()), {});
}

bool RemoteHoldings::serve(size_t matrix, const RowList& covered, Served& served) {
  if (!has_block() || is_multiplying()) return false;
  if (!product_ || product_->round != served.round) {
    order_missing(matrix, covered, served.rows);
    ask(matrix, covered, served);
  }
  if (is_multiplying()) return false;
  Product product = std::exchange(product_, std::nullopt).value();
  const ConstView values = product.values.value();
  served.block.emplace(values.col_range(0, blocks_.height(seat_, served.rows)));
  served.covered_values = gather_columns(values, product.columns);
  served.covered_rows = std::move(product.covered);
  return true;
}

void RemoteHoldings::measure(Work& work) const {
  work.multiplications += multiplications_;
  work.block_bytes += held_bytes_;
  work.helper_seconds += static_cast<double>(meter_.cpu_ns) / 1e9;
}

}  // namespace interpol::remote
