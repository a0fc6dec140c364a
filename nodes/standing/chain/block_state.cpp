#include "nodes/standing/chain/block_state.h"

#include "ledger/evm/drawers.h"

namespace interpol {
namespace {

constexpr size_t kMostBytesRead = size_t{128} << 20;
constexpr size_t kBucketsAtOnce = 512;

Json held(Json answer) {
  if (answer.contains("lack")) fail("{}", answer["lack"].get<std::string>());
  return answer;
}

}  // namespace

class PastUpperNodes final : public Storage {
 public:
  PastUpperNodes(TableReader& table, const evm::Moment& moment) : table_(table), moment_(moment) {}

 private:
  ByteSpan committed(const Key& key) const override {
    return last_ = table_.upper_node(moment_, key);
  }

  TableReader& table_;
  const evm::Moment& moment_;
  mutable Bytes last_;
};

// The table at one moment, with the changes that lead from its tip to the block.
class BlockState::Reading final : public evm::BucketView {
 public:
  explicit Reading(const BlockState& state) : state_(state), moment_(state.table_.latest()) {}

  ByteSpan read(const evm::Key& key) {
    if (!values_) values_.emplace(*this, upper_nodes_, 0).assume(changes());
    // The pieces of one code are always needed together.
    if (evm::family_of(key) == evm::Family::kCode)
      want(evm::KeyRange::around(key, 2 * (1 + sizeof(evm::Hash))));
    for (;; wait()) {
      if (const std::optional<ByteSpan> value = values_->read(key)) return *value;
    }
  }

  std::vector<Bytes> prove(const evm::Key& key) {
    if (!trie_ && !trie_.emplace(*this, upper_nodes_, state_.table_.unit_leaves).apply(changes()))
      fail("the opening state does not hold all that the proof needs");
    return trie_->prove(key);
  }

 private:
  evm::Entries changes() {
    if (state_.block_ == moment_->tip) return {};
    const Json way =
        held(EvmAnswer({{"route", {{"block", hex_of(state_.block_)}}}}, moment_->memory).json);
    evm::Route route{{}, static_cast<uint16_t>(way["undone"].size()), 0, {}};
    for (const char* part : {"undone", "redone"}) {
      for (const Json& drawer : way[part]) route.drawers.at(route.length++) = drawer;
    }
    return evm::changes_along(route, *this);
  }

  uint32_t bucket_of(const evm::Key& key) const override { return buckets_in({key, key}).front(); }
  std::vector<uint32_t> buckets_in(const evm::KeyRange& range) const override {
    return state_.table_.buckets_in(*moment_, range);
  }

  const Bytes* fetch(uint32_t bucket) override {
    if (const auto found = at_hand_.find(bucket); found != at_hand_.end()) return &found->second;
    wanted_.insert(bucket);
    return nullptr;
  }

  void wait() override {
    while (!wanted_.empty()) {
      RowList some;
      while (!wanted_.empty() && some.size() < kBucketsAtOnce)
        some.push_back(wanted_.extract(wanted_.begin()).value());
      auto found = state_.table_.fetch(*moment_, some, state_.deadline_);
      for (const auto& [number, packed] : found) bytes_ += packed.size();
      if (bytes_ > kMostBytesRead) fail("it needs over {} MiB of the state", kMostBytesRead >> 20);
      at_hand_.merge(found);
    }
  }

  const BlockState& state_;
  std::shared_ptr<const evm::Moment> moment_;
  PastUpperNodes upper_nodes_{state_.table_, *moment_};
  std::map<uint32_t, Bytes> at_hand_;
  size_t bytes_ = 0;
  std::set<uint32_t> wanted_;
  /// Both are the block's state. Only the second has its trie, which takes more buckets.
  std::optional<evm::Draft> values_;
  std::optional<evm::Draft> trie_;
};

BlockState::BlockState(TableReader& table, const evm::Hash& block, Clock::time_point deadline)
    : table_(table), block_(block), deadline_(deadline) {}

BlockState::~BlockState() = default;

template <class Work>
auto BlockState::with_reading(const Work& work) {
  while (true) {
    try {
      if (!reading_) reading_ = std::make_unique<Reading>(*this);
      return work(*reading_);
    } catch (const TableReader::Expired&) {
      reading_.reset();
    }
  }
}

Json BlockState::ask(const Json& question, ByteSpan bytes) {
  const auto read = [this](const evm::Key& key) -> std::optional<ByteSpan> {
    if (const auto found = values_.find(key); found != values_.end()) return found->second;
    Bytes value = with_reading([&](Reading& reading) { return owned(reading.read(key)); });
    return values_[key] = std::move(value);
  };
  return held(EvmAnswer(question, bytes, read).json);
}

Json BlockState::prove(const Json& key) {
  const auto own = load_unaligned<evm::Key>(from_hex(key.get<std::string>()).value().data());
  Json nodes = Json::array();
  for (const Bytes& node : with_reading([&](Reading& reading) { return reading.prove(own); }))
    nodes.push_back(hex_of(node));
  return nodes;
}

}  // namespace interpol
