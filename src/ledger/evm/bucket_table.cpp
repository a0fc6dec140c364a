#include "ledger/evm/bucket_table.h"

#include "support/invariant.h"

namespace interpol::evm {
namespace {

// A changed bucket is compared in runs of so many elements, and only those that differ are edits.
constexpr size_t kEditWidth = 4;
constexpr size_t kFencesPerRecord = 256;

Table::Outline outline_of(const BucketedState& state) {
  const size_t longest = ColumnCodec(*state.field).elements_for(state.sizes.most_bucket_bytes());
  // A slot's number has 32 bits.
  return {divide_up(longest, kEditWidth) * kEditWidth,
          divide_up(state.buckets.size(), state.sizes.shards), state.sizes.most_touched(),
          UINT32_MAX / state.sizes.nodes};
}

Storage::Key fences_key(size_t bucket) {
  return Storage::key(Storage::Shelf::kFences, bucket / kFencesPerRecord);
}

}  // namespace

BucketTable::BucketTable(const BucketedState& state)
    : Table(outline_of(state)),
      Buckets(state),
      state_(state),
      codec_(*state.field),
      first_buckets_(state.buckets.size()) {}

std::vector<Bytes> BucketTable::opening(uint32_t stripe) const {
  const size_t shards = sizes_.shards;
  std::vector<Bytes> buckets = state_.buckets.read(stripe * shards, shards);
  for (Bytes& bucket : buckets) bucket = codec_.to_column(bucket);
  return buckets;
}

// The last stripe may have places that are not buckets yet.
void BucketTable::learn(ByteSpan bucket) {
  if (directory_.size() == first_buckets_ || !has_sound_fences_) return;
  const Bytes packed = codec_.to_packed(bucket);
  has_sound_fences_ = directory_.add(fence_of(packed));
  learn_bucket(packed);
  if (directory_.size() == first_buckets_) end_learning();
}

Bytes BucketTable::memory() const { return ByteWriter().put(uint64_t{directory_.size()}).take(); }

void BucketTable::recall(ByteSpan memory) {
  first_buckets_ = ByteReader(memory).get<uint64_t>();
  directory_ = Directory(state_.buckets.size());
  has_sound_fences_ = true;
  saved_fences_ = 0;
  at_hand_ = {};
  wanted_.clear();
  decision_.reset();
}

void BucketTable::save() {
  for (; saved_fences_ < directory_.size(); ++saved_fences_)
    pack_key({}, directory_.fence_of(static_cast<uint32_t>(saved_fences_)),
             storage().edit(fences_key(saved_fences_)));
}

void BucketTable::load() {
  for (ByteSpan record; saved_fences_ < first_buckets_; ++saved_fences_) {
    if (record.empty()) record = storage().get(fences_key(saved_fences_));
    Key fence{};
    invariant(unpack_key(record, fence) && directory_.add(fence), "a storage has every fence");
  }
}

const Bytes* BucketTable::fetch(uint32_t bucket) {
  if (const auto found = at_hand_.find(bucket); found != at_hand_.end()) return &found->second;
  wanted_.push_back(bucket);
  return nullptr;
}

const RowList& BucketTable::touched(Round round) {
  begin_block(round);
  return ask_for_more();
}

// Returns the buckets of the next exchange. There are none once the block is decided.
const RowList& BucketTable::ask_for_more() {
  if (wanted_.empty() && !decision_) decision_ = decide();
  invariant(decision_.has_value() == wanted_.empty(),
            "a block waits exactly when it lacks an entry");
  std::ranges::sort(wanted_);
  wanted_.erase(std::unique(wanted_.begin(), wanted_.end()), wanted_.end());
  const auto end =
      wanted_.begin() + static_cast<ptrdiff_t>(std::min(wanted_.size(), most_touched()));
  asked_.assign(wanted_.begin(), end);
  wanted_.erase(wanted_.begin(), end);
  return asked_;
}

std::variant<Table::More, Table::Applied> BucketTable::apply(const Field& field, Round round,
                                                             std::span<const Bytes> buckets) {
  for (size_t i = 0; i < buckets.size(); ++i) at_hand_[asked_[i]] = codec_.to_packed(buckets[i]);
  if (!ask_for_more().empty()) return More{asked_};
  Decision decision = std::exchange(decision_, std::nullopt).value();
  Applied applied{std::move(decision.outputs), {{}, {}, field.zeros(0, kEditWidth)}};
  for (const auto& [number, packed] : rewrite(decision.changes))
    add_edits(field, number, at_hand_[number], packed, applied.edits);
  at_hand_ = {};
  outline_.stripes = divide_up(directory_.size(), sizes_.shards);
  if (stripes() > most_stripes()) fail("the table has grown past {} stripes", most_stripes());
  next_ = round + 1;
  return applied;
}

void BucketTable::add_edits(const Field& field, uint32_t bucket, ByteSpan old_packed,
                            ByteSpan new_packed, Edits& edits) const {
  const size_t element_bytes = field.element_bytes();
  const size_t run = kEditWidth * element_bytes;
  Bytes before = codec_.to_column(old_packed);
  Bytes after = codec_.to_column(new_packed);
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
    edits.buckets.push_back(bucket);
    edits.positions.push_back(static_cast<uint32_t>(start / element_bytes));
  }
}

}  // namespace interpol::evm
