#include "ledger/evm/layout.h"

namespace interpol::evm {
namespace {

// Cuts entries that come in order into buckets of equal bytes. A coded column is as long as the
// longest bucket of its stripe, so unequal ones would cost a parity node half as much again.
class Cutter {
 public:
  Cutter(size_t target_bytes, const RecordSink& add_bucket)
      : target_bytes_(target_bytes), add_bucket_(add_bucket) {
    Bucket().pack(bucket_);
  }

  void add(const EntryView& entry) {
    if (entry.key >= kFirstCodeKey && !has_code_) {
      begin_code();
    } else if (is_full(bytes_, entry.value.size(), target_bytes_)) {
      open(fence_between(last_, entry.key));
    }
    pack_entry(entry, bucket_);
    bytes_ += packed_bytes(entry.value.size());
    state_bytes += packed_bytes(entry.value.size());
    last_ = entry.key;
  }

  void finish() {
    if (!has_code_) begin_code();
    add_bucket_(bucket_);
  }

  uint64_t state_bytes = 0;

 private:
  void open(const Key& fence) {
    add_bucket_(bucket_);
    bucket_.clear();
    Bucket{fence}.pack(bucket_);
    bytes_ = 0;
  }

  // No bucket has both kinds, so that looking up an account never brings code.
  void begin_code() {
    open(kFirstCodeKey);
    has_code_ = true;
  }

  size_t target_bytes_;
  const RecordSink& add_bucket_;
  /// The open bucket, and what its entries take.
  Bytes bucket_;
  size_t bytes_ = 0;
  Key last_{};
  bool has_code_ = false;
};

Key random_key(SeededRandom& random) {
  Key key{};
  random.fill(key);
  key[0] &= kFirstCodeKey[0] - 1;
  return key;
}

// What a first look at the entries finds.
struct Survey {
  Survey(const EntryStream& all, bool needs_models) {
    // The keys are hashes, so the first ones are a fair sample.
    constexpr size_t kMostModels = size_t{1} << 20;
    all([&](const EntryView& entry) {
      ++entries;
      if (entry.key >= kFirstCodeKey) return;
      ++plain_entries;
      plain_bytes += packed_bytes(entry.value.size());
      if (needs_models && models.size() < kMostModels) models.push_back(owned(entry.value));
    });
    if (plain_entries > 0) return;
    models = {Bytes(12, 1)};
    plain_entries = 1;
    plain_bytes = packed_bytes(models.front().size());
  }

  uint64_t entries = 0;
  /// Of the accounts and slots.
  uint64_t plain_entries = 0;
  uint64_t plain_bytes = 0;
  /// Each made-up entry has the value of a real account or slot, so that it takes as much room.
  std::vector<Bytes> models;
};

// A third of them are replaced by keys that the block does not touch.
void spoil(std::vector<Key>& hints, Round round) {
  SeededRandom random("hints", {round});
  for (size_t i = 0; i < hints.size(); i += 3) hints[i] = random_key(random);
}

}  // namespace

EntryStream entries_in(const Records& buckets) {
  return [&buckets](const EntryVisitor& visit) {
    buckets.for_each(
        [&](ByteSpan packed) { std::ranges::for_each(Bucket::unpack(packed).entries, visit); });
  };
}

EntryStream entries_in(const std::vector<Entry>& entries) {
  return [&entries](const EntryVisitor& visit) {
    for (const Entry& entry : entries) visit({entry.key, entry.value});
  };
}

Cut cut_into_buckets(const EntryStream& entries, const Layout& layout,
                     const RecordSink& add_bucket) {
  const Survey survey(entries, layout.padding > 0);
  const uint64_t target_bytes =
      divide_up(layout.bucket_entries * survey.plain_bytes, survey.plain_entries);
  SeededRandom random("padding", {});
  std::vector<uint64_t> starts(layout.padding);
  for (uint64_t& start : starts) start = start_of(random_key(random));
  std::ranges::sort(starts);
  Cutter cutter(target_bytes, add_bucket);
  auto next = starts.begin();
  const auto pad_through = [&](uint64_t last) {
    for (; next != starts.end() && *next <= last; ++next) {
      Key key = random_key(random);
      store_unaligned(__builtin_bswap64(*next), key.data());
      cutter.add({key, survey.models[random.below(survey.models.size())]});
    }
  };
  entries([&](const EntryView& entry) {
    pad_through(start_of(entry.key));
    cutter.add(entry);
  });
  pad_through(UINT64_MAX);
  cutter.finish();
  return {target_bytes, survey.entries + layout.padding, cutter.state_bytes};
}

OpeningReader::OpeningReader(const Records& buckets)
    : buckets_(buckets), directory_(buckets.size()) {
  buckets.for_each([&](ByteSpan packed) { directory_.add(fence_of(packed)); });
}

ByteSpan OpeningReader::read(const Key& key) {
  const auto [bucket, is_new] = read_.try_emplace(directory_.bucket_of(key));
  if (is_new) bucket->second = std::move(buckets_.read(bucket->first, 1).front());
  return find_value(bucket->second, key);
}

// Hints are the work of whoever built the block, who has the state and the nodes' cache of code.
void add_hints(const std::vector<Bytes>& blocks, Hints kind, const Chain& chain,
               const RecordSink& add_block) {
  OpeningReader opening(chain.buckets);
  Validator builder(chain.setup, chain.sizes.cache_bytes);
  std::map<Key, Bytes> changed;
  for (Round round = 0; round < blocks.size(); ++round) {
    std::vector<Key> hints;
    const auto read = [&](const Key& key) {
      hints.push_back(key);
      const auto found = changed.find(key);
      return std::optional(found != changed.end() ? ByteSpan(found->second) : opening.read(key));
    };
    if (kind != Hints::kNone) {
      builder.begin(blocks[round], round + 1 == blocks.size());
      for (Entry& entry : builder.pass(read).entries) changed[entry.key] = std::move(entry.value);
    }
    std::ranges::sort(hints);
    hints.erase(std::unique(hints.begin(), hints.end()), hints.end());
    if (kind == Hints::kWrong) spoil(hints, round);
    add_block(ByteWriter().put_sized(bytes_of(std::span(hints))).put_raw(blocks[round]).bytes());
  }
}

}  // namespace interpol::evm
