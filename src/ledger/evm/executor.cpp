#include "ledger/evm/executor.h"

#include "ledger/evm/drawers.h"

namespace interpol::evm {

Executor::Executor(const Chain& chain, Buckets& buckets, Storage& storage, const Limits& limits)
    : validator(chain.setup, limits.cache_bytes),
      buckets_(buckets),
      storage_(storage),
      unit_leaves_(limits.unit_leaves) {}

void Executor::start_draft() {
  if (draft_) leaves_hashed_ += draft_->upper.leaves_hashed;
  draft_.emplace(buckets_, storage_, unit_leaves_);
}

void Executor::want(const Entries& hints) {
  start_draft();
  buckets_.want(keys_of_drawer(validator.head().free_drawer));
  draft_.value().want_to_apply({});
  for (const auto& [key, access] : hints) {
    buckets_.fetch_around(key);
    if (static_cast<Access>(access.front()) == Access::kWrites) draft_.value().want_to_change(key);
  }
}

// Takes the draft to the state of a block's parent. No state root covers the drawers, so that state
// is checked against the parent's root.
bool Executor::follow(const Route& route) {
  if (route.length == 0) return true;
  const std::optional<Hash> root = draft_.value().apply(changes_along(route, buckets_));
  draft_.value().take_changes();
  return root && (route.state_root == Hash() || root == route.state_root);
}

// Returns the root after each step of the block, or none if one cannot be known.
std::vector<Hash> Executor::run() {
  const std::vector<Entries> steps = validator.run(reader(), waiter());
  // The first step wants its own buckets, and those of the later steps come in the same exchange.
  for (size_t later = 1; later < steps.size(); ++later) draft_.value().want_to_apply(steps[later]);
  std::vector<Hash> roots;
  for (const Entries& step : steps) {
    const std::optional<Hash> root = draft_.value().apply(step);
    if (!root) return {};
    roots.push_back(*root);
  }
  return roots;
}

Outputs Executor::decide(const Chain::Block& block) {
  const uint8_t drawer = validator.head().free_drawer;
  const std::vector<Hash> roots =
      follow(validator.begin(block.content, block.rule)) ? run() : std::vector<Hash>();
  const auto [decision, fate] = validator.conclude(roots);
  std::vector<Change> changes = draft_.value().take_changes();
  kept_ = fate.is_new ? fill_drawer(drawer, changes, buckets_) : Entries();
  if (!fate.is_chosen) {
    // A block that is not chosen may be later, and its drawer does not have its code.
    for (Change& change : changes) {
      if (fate.is_new && !is_in_trie(change.key))
        kept_.push_back({change.key, std::move(change.after)});
    }
    start_draft();
  }
  Outputs outputs{decision};
  if (block.shows_balances)
    std::ranges::copy(validator.watched_balances(reader(), waiter()), std::back_inserter(outputs));
  return outputs;
}

Entries Executor::commit(const UpperTrie::OnChange& on_change) {
  Entries changes = draft_.value().entries();
  std::ranges::move(std::exchange(kept_, {}), std::back_inserter(changes));
  leaves_hashed_ += draft_.value().upper.leaves_hashed;
  upper_bytes += static_cast<uint64_t>(std::move(draft_.value().upper).commit(storage_, on_change));
  draft_.reset();
  return changes;
}

Operations Executor::operations() const {
  const Totals totals = validator.totals();
  return {.transactions = totals.transactions,
          .recoveries = totals.recoveries,
          .gas = totals.gas,
          .leaves = leaves_hashed_};
}

}  // namespace interpol::evm
