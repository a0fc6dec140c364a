#include "ledger/evm/full_node.h"

#include "ledger/evm/layout.h"
#include "ledger/replica.h"

namespace interpol::evm {
namespace {

class EvmReplica final : public Replica {
 public:
  explicit EvmReplica(ChainPtr chain) : chain_(std::move(chain)) {}

  void prepare() override { node_.emplace(*chain_); }

  void measure(Work& work) const override {
    if (!node_) return;
    add_effort(node_->totals(), work.operations);
    work.block_bytes = node_->state_bytes();
  }

  Outputs finish(const Field& /*field*/, Round round, ConstView /*w*/) override {
    return node_.value().decide(*chain_, round);
  }

 private:
  ChainPtr chain_;
  std::optional<FullNode> node_;
};

}  // namespace

FullNode::FullNode(const Chain& chain)
    : validator_(chain.setup, SIZE_MAX), places_(2 * chain.sizes.entries + 8) {
  packed_.reserve(chain.sizes.state_bytes + chain.sizes.state_bytes / 4);
  entries_in(chain.buckets)(std::bind_front(&FullNode::set, this));
}

EntryView FullNode::entry_at(Place place) const {
  ByteSpan rest = ByteSpan(packed_).subspan(place.start);
  return next_entry(rest).value();
}

FullNode::Place& FullNode::place_of(const Key& key) {
  // The pieces of one code differ only in their first word.
  const uint64_t hash = load_unaligned<uint64_t>(key.data()) + load_unaligned<uint64_t>(&key[8]);
  size_t index = hash % places_.size();
  while (places_[index].is_used && entry_at(places_[index]).key != key)
    index = index + 1 == places_.size() ? 0 : index + 1;
  return places_[index];
}

void FullNode::set(const EntryView& entry) {
  if (4 * (used_ + 1) > 3 * places_.size()) {
    for (const Place place : std::exchange(places_, std::vector<Place>(2 * places_.size()))) {
      if (place.is_used) place_of(entry_at(place).key) = place;
    }
  }
  Place& place = place_of(entry.key);
  const size_t old_length = place.is_used ? entry_at(place).value.size() : 0;
  if (place.is_used && !place.is_removed) state_bytes_ -= packed_bytes(old_length);
  place.is_removed = entry.value.empty();
  if (place.is_removed) return;
  state_bytes_ += packed_bytes(entry.value.size());
  if (old_length == entry.value.size()) {
    std::ranges::copy(entry.value, &packed_[place.start + packed_bytes(old_length) - old_length]);
    return;
  }
  used_ += place.is_used ? 0 : 1;
  place = {packed_.size(), true, false};
  pack_entry(entry, packed_);
}

Outputs FullNode::decide(const Chain& chain, Round round) {
  validator_.begin(chain.block(round).content, round + 1 == chain.rounds());
  const auto read = [&](const Key& key) {
    const Place place = place_of(key);
    return std::optional(place.is_used && !place.is_removed ? entry_at(place).value : ByteSpan());
  };
  Results results = validator_.pass(read);
  for (const Entry& entry : results.entries) set({entry.key, entry.value});
  return {results.outputs.begin(), results.outputs.end()};
}

std::unique_ptr<Delta> make_replica(ChainPtr chain) {
  return std::make_unique<EvmReplica>(std::move(chain));
}

}  // namespace interpol::evm
