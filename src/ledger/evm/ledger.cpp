#include "ledger/evm/ledger.h"

namespace interpol::evm {
namespace {

constexpr size_t kFencesPerRecord = 256;

}  // namespace

void Ledger::measure(Work& work) const {
  add_effort(totals_, work.operations);
  work.block_bytes += directory_.size_bytes() + totals_.cache_bytes;
}

Validator& Ledger::validator() const {
  return validator_ ? *validator_ : validator_.emplace(chain_.setup, chain_.sizes.cache_bytes);
}

Bytes Ledger::memory() const {
  return ByteWriter()
      .put(uint64_t{directory_.size()})
      .put_raw(as_bytes(validator().memory()))
      .take();
}

// Nodes agree on what a block needs only if they keep the same code.
void Ledger::recall(ByteSpan memory) {
  buckets_ = ByteReader(memory).get<uint64_t>();
  recalled_.assign(memory.begin() + sizeof(uint64_t), memory.end());
  validator().restore(recalled_, [&](const Key& key) {
    wanted_code_[key];
    return std::nullopt;
  });
}

void Ledger::keep_code(ByteSpan entries) {
  while (const std::optional<EntryView> entry = next_entry(entries)) {
    if (const auto found = wanted_code_.find(entry->key); found != wanted_code_.end())
      found->second.assign(entry->value.begin(), entry->value.end());
  }
}

void Ledger::end_learning() {
  if (recalled_.empty()) return;
  validator().restore(std::exchange(recalled_, {}),
                      [&](const Key& key) { return ByteSpan(wanted_code_.at(key)); });
  wanted_code_.clear();
  totals_ = validator().totals();
}

// The last stripe may have places that are not buckets yet.
void Ledger::learn(ByteSpan packed) {
  if (directory_.size() == buckets_) return;
  directory_.add(fence_of(packed));
  if (directory_.holds_code(static_cast<uint32_t>(directory_.size() - 1)))
    keep_code(past_fence(packed));
  if (directory_.size() == buckets_) end_learning();
}

void Ledger::save(Storage& storage) {
  for (; saved_fences_ < directory_.size(); ++saved_fences_)
    Bucket{directory_.fence_of(static_cast<uint32_t>(saved_fences_))}.pack(
        storage.edit(Storage::key(Storage::Shelf::kFences, saved_fences_ / kFencesPerRecord)));
  for (Entry& piece : validator().take_code_changes())
    storage.put(Storage::key(Storage::Shelf::kCode, piece.key), std::move(piece.value));
}

void Ledger::load(const Storage& storage) {
  for (ByteSpan record; directory_.size() < buckets_; record = past_fence(record)) {
    if (record.empty())
      record = storage.get(Storage::key(Storage::Shelf::kFences, saved_fences_ / kFencesPerRecord));
    directory_.add(fence_of(record));
    ++saved_fences_;
  }
  for (auto& [key, piece] : wanted_code_)
    piece = owned(storage.get(Storage::key(Storage::Shelf::kCode, key)));
  end_learning();
}

RowList Ledger::begin(Round round) {
  const auto read = [this](const Key& key) -> std::optional<ByteSpan> {
    const uint32_t bucket = directory_.bucket_of(key);
    if (const auto found = at_hand_.find(bucket); found != at_hand_.end())
      return find_value(found->second, key);
    wanted_.push_back(bucket);
    return std::nullopt;
  };
  Chain::Block block = chain_.block(round);
  run_.emplace([=, this, content = std::move(block.content)] {
    validator().begin(content, round + 1 == chain_.rounds());
    results_ = validator().pass(read, [this] { run_->pause(); });
  });
  for (const Key& key : block.hints) wanted_.push_back(directory_.bucket_of(key));
  run_on();
  return take_wanted();
}

// Lets the run go on, once all that it wanted is at hand.
void Ledger::run_on() {
  if (wanted_.empty() && !results_) run_->resume();
  invariant(results_.has_value() == wanted_.empty(), "a run pauses exactly when it lacks an entry");
}

std::variant<Table::More, Ledger::Decision> Ledger::go_on() {
  run_on();
  if (!results_) return Table::More{take_wanted()};
  run_.reset();
  totals_ = validator().totals();
  Decision decision{{results_->outputs.begin(), results_->outputs.end()}, store(results_->entries)};
  results_.reset();
  at_hand_ = {};
  return decision;
}

RowList Ledger::take_wanted() {
  std::ranges::sort(wanted_);
  wanted_.erase(std::unique(wanted_.begin(), wanted_.end()), wanted_.end());
  const auto end = wanted_.begin() +
                   static_cast<ptrdiff_t>(std::min(wanted_.size(), chain_.sizes.most_touched()));
  RowList taken(wanted_.begin(), end);
  wanted_.erase(wanted_.begin(), end);
  return taken;
}

// A bucket grows only when it is at hand, so splitting it needs nothing more from any peer.
std::vector<Ledger::Change> Ledger::store(const std::vector<Entry>& entries) {
  std::map<uint32_t, Bucket> buckets;
  for (const Entry& entry : entries) {
    const uint32_t number = directory_.bucket_of(entry.key);
    if (!buckets.contains(number)) buckets[number] = Bucket::unpack(at_hand_.at(number));
    buckets[number].set(entry);
  }
  std::vector<Change> changes;
  for (auto& [number, bucket] : buckets) {
    const bool is_long = bucket.entry_bytes() > chain_.sizes.split_bytes();
    const std::vector<Bucket> parts = is_long ? std::move(bucket).split(chain_.sizes.target_bytes)
                                              : std::vector{std::move(bucket)};
    parts.front().pack(changes.emplace_back(Change{number, at_hand_.at(number), {}}).after);
    for (const Bucket& part : std::span(parts).subspan(1)) {
      part.pack(
          changes.emplace_back(Change{static_cast<uint32_t>(directory_.size()), {}, {}}).after);
      directory_.add(part.fence);
    }
  }
  std::ranges::sort(changes, {}, &Change::bucket);
  return changes;
}

Replay::Replay(const Chain& chain) : chain_(chain), ledger_(chain) {
  for (uint32_t number = 0; number < chain.buckets.size(); ++number) ledger_.learn(bucket(number));
}

Bytes Replay::bucket(uint32_t number) const {
  const auto found = changed_.find(number);
  return found != changed_.end() ? found->second : chain_.buckets.read(number, 1).front();
}

void Replay::advance_to(Round round) {
  invariant(round >= next_, "a replay goes forward");
  for (; next_ < round; ++next_) {
    std::variant<Table::More, Ledger::Decision> step = Table::More{ledger_.begin(next_)};
    for (; std::holds_alternative<Table::More>(step); step = ledger_.go_on()) {
      for (const uint32_t number : std::get<Table::More>(step).buckets)
        ledger_.supply(number, bucket(number));
    }
    for (Ledger::Change& change : std::get<Ledger::Decision>(step).changes)
      changed_[change.bucket] = std::move(change.after);
  }
}

}  // namespace interpol::evm
