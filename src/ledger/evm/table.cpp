#include "ledger/evm/bucket_table.h"
#include "ledger/evm/executor.h"
#include "ledger/evm/trie_builder.h"
#include "support/coroutine.h"

namespace interpol::evm {
namespace {

// Decides blocks with the EVM. Each block has one true run, which pauses for what it lacks.
class EvmTable final : public ChainTable {
 public:
  EvmTable(ChainPtr chain, const Feed& feed)
      : ChainTable(*chain), chain_(std::move(chain)), feed_(feed) {}

 private:
  // What a node that starts late finds out as it learns the buckets.
  struct Arrival {
    Bytes memory;
    /// The pieces of the code that its peers keep.
    std::map<Key, Bytes> code;
    TrieBuilder builder;
    /// How many storage roots have come from only one side: the account, or its slots.
    size_t unmatched_roots = 0;
    bool has_mismatch = false;
  };

  Executor& start_executor() {
    return executor_.emplace(*chain_, *this, storage(),
                             Executor::Limits{sizes_.cache_bytes, sizes_.unit_leaves});
  }

  void take_stock() {
    operations_ = executor_.value().operations();
    executor_bytes_ = executor_.value().size_bytes();
  }

  void measure(Work& work) const override {
    BucketTable::measure(work);
    work.block_bytes += executor_bytes_;
    for (const auto count : {&Operations::gas, &Operations::transactions, &Operations::recoveries,
                             &Operations::leaves})
      work.operations.*count = earlier_operations_.*count + operations_.*count;
  }

  void begin_block(Round round) override {
    Chain::Block block = feed_.is_announced()
                             ? Chain::Block::from_announcement(feed_.announcement_of(round))
                             : chain_->block(round);
    executor_.value().want(block.hints);
    const bool is_unhinted = block.rule == Rule::kIfNext && block.hints.empty();
    run_.emplace([this, block = std::move(block)] { outputs_ = executor_.value().decide(block); });
    // The first exchange of a live block would otherwise bring only its drawer.
    if (is_unhinted) run_->resume();
  }

  void wait() override {
    if (wants_more()) run_.value().pause();
  }

  std::optional<Decision> decide() override {
    if (!outputs_) run_.value().resume();
    std::optional<Outputs> outputs = std::exchange(outputs_, std::nullopt);
    if (!outputs) return std::nullopt;
    run_.reset();
    const auto remember = [this](const Storage::Key& key) {
      if (window) window->remember(next_round(), key, storage().get(key));
    };
    last_decision_ = outputs->front().decision();
    Decision decision{std::move(*outputs), executor_.value().commit(remember)};
    take_stock();
    return decision;
  }

  // Nodes agree on what a block needs only if they keep the same code. So the memory lists that
  // code, and a node that starts late picks its pieces out of the buckets or out of its storage.

  Bytes memory() const override {
    return ByteWriter()
        .put_raw(BucketTable::memory())
        .put_raw(as_bytes(executor_.value().validator.memory()))
        .take();
  }

  void recall(ByteSpan memory) override {
    run_.reset();
    Work so_far;
    measure(so_far);
    earlier_operations_ = so_far.operations;
    operations_ = {};
    BucketTable::recall(memory);
    is_sound_ = false;
    Arrival& arrival = arrival_.emplace(
        Arrival{owned(memory.subspan(kMemoryBytes)),
                {},
                TrieBuilder(storage(), sizes_.unit_leaves,
                            std::bind_front(&EvmTable::match_storage_root, this))});
    origin_ = start_executor().validator.head();
    executor_.value().validator.restore(arrival.memory, [&](const Key& key) {
      arrival.code[key];
      return std::nullopt;
    });
  }

  void learn_bucket(ByteSpan packed) override {
    if (!arrival_) return;
    arrival_->builder.add(packed);
    for (auto cursor = EntryCursor::in_bucket(packed); const EntryView* entry = cursor.next();) {
      if (family_of(entry->key) != Family::kCode) continue;
      if (const auto found = arrival_->code.find(entry->key); found != arrival_->code.end())
        found->second = owned(entry->value);
    }
  }

  // An account and its slots come in different buckets, so the root that comes first waits in the
  // storage.
  void match_storage_root(const Key& account, const Hash& root) {
    const Storage::Key key = Storage::key(Storage::Shelf::kStorageRoots, path_of(account));
    const ByteSpan other = storage().get(key);
    Arrival& arrival = arrival_.value();
    arrival.has_mismatch |= !other.empty() && !std::ranges::equal(other, root);
    other.empty() ? ++arrival.unmatched_roots : --arrival.unmatched_roots;
    storage().put(key, other.empty() ? owned(root) : Bytes());
  }

  // An anchor could name any header as the head, so the head must be a block that the node was
  // given. Where a front announces the blocks, it is the front that names the head in any case.
  bool is_given(const Hash& head) const {
    if (feed_.is_announced()) return true;
    for (Round round = next_round(); round-- > 0;) {
      if (chain_->block(round).hash == head) return true;
    }
    return head == origin_.hash;
  }

  void end_learning() override {
    if (!arrival_) {
      start_executor().upper_bytes = chain_->copy_upper_nodes(storage());
      return take_stock();
    }
    const std::optional<Hash> root = arrival_->builder.finish();
    const Head head = executor_.value().validator.head();
    is_sound_ = root && arrival_->unmatched_roots == 0 && !arrival_->has_mismatch &&
                (origin_.state_root == Hash() || (root == head.state_root && is_given(head.hash)));
    end_arrival(static_cast<uint64_t>(arrival_->builder.stored_bytes));
  }

  void end_arrival(uint64_t upper_bytes) {
    executor_.value().upper_bytes = upper_bytes;
    executor_.value().validator.restore(arrival_.value().memory, [&](const Key& key) {
      return ByteSpan(arrival_.value().code.at(key));
    });
    arrival_.reset();
    take_stock();
  }

  bool is_sound() const override { return BucketTable::is_sound() && is_sound_; }

  // No upper node has an empty name, so that key of their shelf has what they take.
  static Storage::Key upper_bytes_key() { return Storage::key(Storage::Shelf::kTrie, ByteSpan()); }

  void save() override {
    BucketTable::save();
    storage().put(upper_bytes_key(), ByteWriter().put(executor_.value().upper_bytes).take());
    for (Entry& piece : executor_.value().validator.take_code_changes())
      storage().put(Storage::key(Storage::Shelf::kCode, piece.key), std::move(piece.value));
    show_in_window();
  }

  void load() override {
    BucketTable::load();
    for (auto& [key, piece] : arrival_.value().code)
      piece = owned(storage().get(Storage::key(Storage::Shelf::kCode, key)));
    end_arrival(ByteReader(storage().get(upper_bytes_key())).get<uint64_t>());
    show_in_window();
  }

  void show_in_window() {
    if (!window) return;
    Validator& validator = executor_.value().validator;
    const bool has_fault =
        last_decision_.starts_with("invalid") || last_decision_.starts_with("unknown");
    window->latest = std::make_shared<const Moment>(Moment{
        next_round(), directory_.size(), owned(as_bytes(validator.memory())), validator.kept(),
        validator.head().hash, last_decision_, has_fault ? validator.describe() : ""});
  }

  ChainPtr chain_;
  const Feed& feed_;
  std::string last_decision_;
  /// Empty until setup, since a job may only be asked about its sizes.
  std::optional<Executor> executor_;
  /// The executor's, as of the last block that it finished, and those of any executor before it.
  size_t executor_bytes_ = 0;
  Operations operations_;
  Operations earlier_operations_;
  std::optional<Arrival> arrival_;
  /// The block that the opening state follows.
  Head origin_{};
  bool is_sound_ = true;
  /// Empty until the open block's run has ended.
  std::optional<Outputs> outputs_;
  /// It comes last, so that a paused run unwinds before anything that it uses is gone.
  std::optional<Coroutine> run_;
};

}  // namespace

std::unique_ptr<ChainTable> make_table(ChainPtr chain, const Feed& feed) {
  return std::make_unique<EvmTable>(std::move(chain), feed);
}

}  // namespace interpol::evm
