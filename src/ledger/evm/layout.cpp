#include "ledger/evm/layout.h"

#include <ranges>

#include "ledger/evm/directory.h"

namespace interpol::evm {
namespace {

constexpr Key kFirstCodeKey = first_key_of(Family::kCode);

size_t shared_nibbles(const Key& one, const Key& other) {
  const auto [here, there] = std::ranges::mismatch(one, other);
  return 2 * static_cast<size_t>(here - one.begin()) +
         (here != one.end() && (*here ^ *there) < 0x10 ? 1 : 0);
}

// Cuts entries that come in order into buckets.
class Cutter {
 public:
  Cutter(size_t target_bytes, const RecordSink& add_bucket)
      : cut{target_bytes}, add_bucket_(add_bucket) {}

  void add(const EntryView& entry) {
    // No bucket has both code and other entries, so that looking up an account never brings code.
    if (entry.key >= kFirstCodeKey && fence_ < kFirstCodeKey) close_all_at(kFirstCodeKey);
    const size_t before = held_.empty() ? 0 : held_.back().end;
    const Key& last = held_.empty() ? fence_ : held_.back().entry.key;
    held_.push_back({{entry.key, owned(entry.value)},
                     shared_nibbles(last, entry.key),
                     before + packed_bytes(last, entry)});
    ++cut.entries;
    while (held_.size() > 1 && held_.back().end > most_bytes()) close_best();
  }

  void finish() {
    if (fence_ < kFirstCodeKey) close_all_at(kFirstCodeKey);
    close_all_at(first_key_of(Family::kEnd));
  }

  Cut cut;

 private:
  struct Held {
    Entry entry;
    /// With the entry before it.
    size_t common_nibbles;
    /// The bytes of the held entries up to and with this one.
    size_t end;
  };

  // Of the fences that give an allowed size, it takes the one between the largest subtries, and
  // then the one nearest to the target. A unit then seldom shares a bucket with another.
  void close_best() {
    const auto demerit = [&](size_t count) {
      const size_t bytes = held_[count - 1].end;
      const bool is_allowed = bytes >= least_bytes() && bytes <= most_bytes();
      return std::pair(is_allowed ? held_[count].common_nibbles : SIZE_MAX,
                       std::max(bytes, cut.target_bytes) - std::min(bytes, cut.target_bytes));
    };
    const size_t count = std::ranges::min(std::views::iota(size_t{1}, held_.size()), {}, demerit);
    close(count, fence_between(held_[count - 1].entry.key, held_[count].entry.key));
  }

  void close_all_at(const Key& end) { close(held_.size(), end); }

  void close(size_t count, const Key& end) {
    const size_t bytes = count > 0 ? held_[count - 1].end : 0;
    Bucket bucket{std::exchange(fence_, end), end};
    for (const Held& each : std::span(held_).first(count))
      bucket.entries.push_back({each.entry.key, each.entry.value});
    batch_.push_back(bucket.packed());
    if (batch_.size() == Directory::kBatch || end == first_key_of(Family::kEnd)) number_batch();
    cut.state_bytes += bytes;
    held_.erase(held_.begin(), held_.begin() + static_cast<ptrdiff_t>(count));
    for (Held& each : held_) each.end -= bytes;
  }

  // A coded column is as long as the longest bucket of its stripe, so buckets of like sizes get
  // numbers that follow one another. Batches rise and fall in turn, since a stripe can span two.
  void number_batch() {
    std::ranges::stable_sort(batch_, {}, &Bytes::size);
    if (batches_++ % 2 != 0) std::ranges::reverse(batch_);
    std::ranges::for_each(std::exchange(batch_, {}), add_bucket_);
  }

  size_t least_bytes() const { return cut.target_bytes / 2; }
  size_t most_bytes() const { return cut.target_bytes * 29 / 20; }

  const RecordSink& add_bucket_;
  Key fence_{};
  std::vector<Held> held_;
  std::vector<Bytes> batch_;
  size_t batches_ = 0;
};

}  // namespace

EntryStream entries_in(const Records& buckets) {
  return [&buckets](const EntryVisitor& visit) {
    for (size_t first = 0; first < buckets.size(); first += Directory::kBatch) {
      std::vector<Bytes> batch =
          buckets.read(first, std::min(Directory::kBatch, buckets.size() - first));
      std::ranges::sort(batch, {}, fence_of);
      for (const Bytes& packed : batch)
        std::ranges::for_each(Bucket::unpack(packed).entries, visit);
    }
  };
}

EntryStream entries_in(const Entries& entries) {
  return [&entries](const EntryVisitor& visit) {
    for (const Entry& entry : entries) visit({entry.key, entry.value});
  };
}

size_t bytes_for(size_t count, const EntryStream& entries) {
  constexpr size_t kUsualEntryBytes = 45;
  uint64_t leaves = 0;
  uint64_t bytes = 0;
  Key last{};
  entries([&](const EntryView& entry) {
    if (entry.key >= kFirstCodeKey) return;
    ++leaves;
    bytes += packed_bytes(std::exchange(last, entry.key), entry);
  });
  return leaves > 0 ? divide_up(count * bytes, leaves) : count * kUsualEntryBytes;
}

Cut cut_into_buckets(const EntryStream& entries, size_t target_bytes,
                     const RecordSink& add_bucket) {
  Cutter cutter(target_bytes, add_bucket);
  entries(std::bind_front(&Cutter::add, &cutter));
  cutter.finish();
  return cutter.cut;
}

}  // namespace interpol::evm
