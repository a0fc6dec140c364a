#pragma once

#include "formats/io/spill.h"
#include "ledger/evm/layout.h"

namespace interpol {

/// Sorts more entries than fit in memory. Their keys are hashes, so their first byte deals them
/// into even parts, and each part is sorted alone.
class EntrySorter {
 public:
  void add(const evm::Entry& entry) {
    constexpr size_t kRunBytes = size_t{16} << 10;
    Part& part = parts_.at(entry.key.front());
    evm::pack_entry({entry.key, entry.value}, part.held);
    if (part.held.size() < kRunBytes) return;
    part.runs.emplace_back(spill_.size(), part.held.size());
    spill_.append(part.held);
    part.held.clear();
  }

  /// Shows each part's entries in turn, in the order of their keys.
  void for_each_part(const std::function<void(const std::vector<evm::EntryView>&)>& visit) const {
    for (const Part& part : parts_) {
      Bytes packed = part.held;
      for (const auto& [offset, size] : part.runs) {
        packed.resize(packed.size() + size);
        spill_.read(offset, std::span(packed).last(size));
      }
      std::vector<evm::EntryView> entries;
      for (ByteSpan rest = packed; const auto entry = evm::next_entry(rest);)
        entries.push_back(*entry);
      std::ranges::sort(entries, {}, &evm::EntryView::key);
      if (!entries.empty()) visit(entries);
    }
  }

 private:
  struct Part {
    Bytes held;
    /// The offset and the size of each run of its entries in the spill.
    std::vector<std::pair<uint64_t, size_t>> runs;
  };

  std::array<Part, 256> parts_;
  Spill spill_;
};

}  // namespace interpol
