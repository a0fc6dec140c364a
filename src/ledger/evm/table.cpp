#include "ledger/evm/bucket_table.h"
#include "support/coroutine.h"

namespace interpol::evm {
namespace {

// Decides blocks with the EVM. Each block has one true run, which pauses for what it lacks.
class EvmTable final : public BucketTable {
 public:
  explicit EvmTable(ChainPtr chain) : BucketTable(*chain), chain_(std::move(chain)) {}

 private:
  // It is made when it is first needed, since a job may only be asked about its sizes.
  Validator& validator() const {
    return validator_ ? *validator_ : validator_.emplace(chain_->setup, chain_->sizes.cache_bytes);
  }

  void measure(Work& work) const override {
    BucketTable::measure(work);
    work.operations = earlier_operations_;
    add_effort(totals_, work.operations);
    work.block_bytes += totals_.cache_bytes;
  }

  void begin_block(Round round) override {
    Chain::Block block = chain_->block(round);
    for (const Key& key : block.hints) want(key);
    run_.emplace([=, this, content = std::move(block.content)] {
      validator().begin(content, round + 1 == chain_->rounds());
      results_ =
          validator().pass(std::bind_front(&EvmTable::read, this), [this] { run_->pause(); });
    });
  }

  std::optional<Decision> decide() override {
    run_.value().resume();
    std::optional<Results> results = std::exchange(results_, std::nullopt);
    if (!results) return std::nullopt;
    run_.reset();
    totals_ = validator().totals();
    return Decision{{results->outputs.begin(), results->outputs.end()},
                    std::move(results->entries)};
  }

  // Nodes agree on what a block needs only if they keep the same code. So the memory lists that
  // code, and a node that starts late picks its pieces out of the buckets or out of its storage.

  Bytes memory() const override {
    return ByteWriter()
        .put_raw(BucketTable::memory())
        .put_raw(as_bytes(validator().memory()))
        .take();
  }

  void recall(ByteSpan memory) override {
    run_.reset();
    add_effort(std::exchange(totals_, {}), earlier_operations_);
    validator_.reset();
    BucketTable::recall(memory);
    recalled_ = owned(memory.subspan(kMemoryBytes));
    wanted_code_.clear();
    validator().restore(recalled_, [&](const Key& key) {
      wanted_code_[key];
      return std::nullopt;
    });
  }

  void learn_code(ByteSpan entries) override {
    while (const std::optional<EntryView> entry = next_entry(entries)) {
      if (const auto found = wanted_code_.find(entry->key); found != wanted_code_.end())
        found->second = owned(entry->value);
    }
  }

  void end_learning() override {
    if (recalled_.empty()) return;
    validator().restore(std::exchange(recalled_, {}),
                        [&](const Key& key) { return ByteSpan(wanted_code_.at(key)); });
    wanted_code_.clear();
    totals_ = validator().totals();
  }

  void save(Storage& storage) override {
    BucketTable::save(storage);
    for (Entry& piece : validator().take_code_changes())
      storage.put(Storage::key(Storage::Shelf::kCode, piece.key), std::move(piece.value));
  }

  void load(const Storage& storage) override {
    BucketTable::load(storage);
    for (auto& [key, piece] : wanted_code_)
      piece = owned(storage.get(Storage::key(Storage::Shelf::kCode, key)));
    end_learning();
  }

  ChainPtr chain_;
  mutable std::optional<Validator> validator_;
  /// The validator's, as of the last block that it finished, and those of any validator before it.
  Totals totals_{};
  Operations earlier_operations_;
  /// While the table learns: what it recalled, and the pieces of the code that its peers keep.
  Bytes recalled_;
  std::map<Key, Bytes> wanted_code_;
  /// Empty until the open block's run has ended.
  std::optional<Results> results_;
  /// It comes last, so that a paused run unwinds before anything that it uses is gone.
  std::optional<Coroutine> run_;
};

}  // namespace

std::unique_ptr<Table> make_table(ChainPtr chain) {
  return std::make_unique<EvmTable>(std::move(chain));
}

}  // namespace interpol::evm
