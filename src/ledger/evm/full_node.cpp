#include "ledger/evm/full_node.h"

#include "ledger/evm/trie_builder.h"
#include "ledger/replica.h"

namespace interpol::evm {
namespace {

// With units this small, a change has hardly more hashed than the path above it.
constexpr size_t kFullNodeUnitLeaves = 2;

class EvmReplica final : public Replica {
 public:
  explicit EvmReplica(ChainPtr chain) : chain_(std::move(chain)) {}

  void prepare() override { node_.emplace(*chain_); }

  void measure(Work& work) const override {
    if (!node_) return;
    work.operations = node_->operations();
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

LocalNode::LocalNode(const Chain& chain, const Executor::Limits& limits)
    : Buckets(chain),
      executor_(chain, *this, storage_, limits),
      buckets_(chain.buckets.size()),
      opening_(chain.buckets),
      state_bytes_(chain.sizes.state_bytes) {}

const Bytes* LocalNode::fetch(uint32_t bucket) {
  if (buckets_[bucket].empty()) buckets_[bucket] = std::move(opening_.read(bucket, 1).front());
  return &buckets_[bucket];
}

void LocalNode::commit() {
  for (auto& [number, packed] : rewrite(executor_.commit())) {
    if (number == buckets_.size()) buckets_.emplace_back();
    state_bytes_ += packed.size() - buckets_[number].size();
    buckets_[number] = std::move(packed);
  }
}

FullNode::FullNode(const Chain& chain) : LocalNode(chain, {SIZE_MAX, kFullNodeUnitLeaves}) {
  TrieBuilder builder(storage_, kFullNodeUnitLeaves);
  chain.buckets.for_each([&](ByteSpan packed) {
    buckets_[directory_.size()] = owned(packed);
    directory_.add(fence_of(packed));
    builder.add(packed);
  });
  builder.finish();
}

Outputs FullNode::decide(const Chain& chain, Round round) {
  executor_.want({});
  Outputs outputs = executor_.decide(chain.block(round));
  commit();
  return outputs;
}

std::unique_ptr<Delta> make_replica(ChainPtr chain) {
  return std::make_unique<EvmReplica>(std::move(chain));
}

}  // namespace interpol::evm
