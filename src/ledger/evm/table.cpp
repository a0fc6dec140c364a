#include "ledger/evm/ledger.h"

namespace interpol::evm {
namespace {

// A changed bucket is compared in runs of so many elements, and only those that differ are edits.
constexpr size_t kEditWidth = 4;

Table::Outline outline_of(const Chain& chain) {
  const size_t longest = ColumnCodec(*chain.field).elements_for(chain.sizes.most_bucket_bytes());
  // A slot's number has 32 bits.
  return {divide_up(longest, kEditWidth) * kEditWidth,
          divide_up(chain.buckets.size(), chain.sizes.shards), chain.sizes.most_touched(),
          UINT32_MAX / chain.sizes.nodes, true};
}

class EvmTable final : public Table {
 public:
  explicit EvmTable(ChainPtr chain)
      : Table(outline_of(*chain)),
        chain_(std::move(chain)),
        codec_(*chain_->field),
        ledger_(std::make_unique<Ledger>(*chain_)) {}

 private:
  void measure(Work& work) const override {
    work.operations = earlier_operations_;
    ledger_->measure(work);
  }

  std::vector<Bytes> opening(uint32_t stripe) const override {
    const size_t shards = chain_->sizes.shards;
    std::vector<Bytes> buckets = chain_->buckets.read(stripe * shards, shards);
    for (Bytes& bucket : buckets) bucket = codec_.to_column(bucket);
    return buckets;
  }

  void learn(ByteSpan bucket) override { ledger_->learn(codec_.to_packed(bucket)); }
  Bytes memory() const override { return ledger_->memory(); }
  void save(Storage& storage) override { ledger_->save(storage); }
  void load(const Storage& storage) override { ledger_->load(storage); }

  // A node that joins again forgets all but the work that it has done.
  void recall(ByteSpan memory) override {
    Work work;
    measure(work);
    earlier_operations_ = work.operations;
    ledger_ = std::make_unique<Ledger>(*chain_);
    ledger_->recall(memory);
  }

  bool holds_code(uint32_t bucket) const override {
    return ledger_->directory().holds_code(bucket);
  }

  const RowList& touched(Round round) override { return asked_ = ledger_->begin(round); }

  std::variant<More, Applied> apply(const Field& field, Round round,
                                    std::span<const Bytes> buckets) override {
    for (size_t i = 0; i < buckets.size(); ++i)
      ledger_->supply(asked_[i], codec_.to_packed(buckets[i]));
    auto step = ledger_->go_on();
    if (const auto* more = std::get_if<More>(&step)) return More{asked_ = more->buckets};

    outline_.stripes = divide_up(ledger_->directory().size(), chain_->sizes.shards);
    if (stripes() > most_stripes()) fail("the table has grown past {} stripes", most_stripes());
    next_ = round + 1;
    auto& [outputs, changes] = std::get<Ledger::Decision>(step);
    Applied applied{std::move(outputs), {{}, {}, field.zeros(0, kEditWidth)}};
    for (const Ledger::Change& change : changes) add_edits(field, change, applied.edits);
    return applied;
  }

  void add_edits(const Field& field, const Ledger::Change& change, Edits& edits) const {
    const size_t element_bytes = field.element_bytes();
    const size_t run = kEditWidth * element_bytes;
    Bytes before = codec_.to_column(change.before);
    Bytes after = codec_.to_column(change.after);
    // Only a bucket that was believed without a check can be too long.
    const size_t size = std::min(divide_up(std::max(before.size(), after.size()), run) * run,
                                 rows(0) * element_bytes);
    before.resize(size);
    after.resize(size);
    for (size_t start = 0; start < size; start += run) {
      if (std::memcmp(&before[start], &after[start], run) == 0) continue;
      const View difference = edits.differences.append_rows(1);
      std::memcpy(difference.data, &after[start], run);
      field.subtract({&before[start], 1, kEditWidth, element_bytes, run}, difference);
      edits.buckets.push_back(change.bucket);
      edits.positions.push_back(static_cast<uint32_t>(start / element_bytes));
    }
  }

  ChainPtr chain_;
  ColumnCodec codec_;
  std::unique_ptr<Ledger> ledger_;
  /// Those of the open exchange.
  RowList asked_;
  Operations earlier_operations_;
};

}  // namespace

std::unique_ptr<Table> make_table(ChainPtr chain) {
  return std::make_unique<EvmTable>(std::move(chain));
}

}  // namespace interpol::evm
