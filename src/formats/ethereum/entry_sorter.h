#pragma once

#include "formats/io/spill.h"
#include "ledger/evm/layout.h"

namespace interpol {

/// Sorts more entries than fit in memory. A key's family is followed by a hash, so the
/// first two bytes deal them into even parts, and each part is sorted alone.
class EntrySorter {
 public:
  void add(const evm::Entry& entry) {
    constexpr size_t kRunBytes = size_t{16} << 10;
    Part& part = parts_.at(entry.key[0] * size_t{256} + entry.key[1]);
    evm::pack_entry(std::exchange(part.last, entry.key), {entry.key, entry.value}, part.held);
    if (part.held.size() < kRunBytes) return;
    part.runs.emplace_back(spill_.size(), part.held.size());
    spill_.append(part.held);
    part.held.clear();
  }

  /// Shows each part's entries in turn, in the order of their keys.
  void for_each_part(const std::function<void(const std::vector<evm::EntryView>&)>& visit) const {
    for (const Part& part : parts_) {
      Bytes packed;
      for (const auto& [offset, size] : part.runs) {
        packed.resize(packed.size() + size);
        spill_.read(offset, std::span(packed).last(size));
      }
      packed.insert(packed.end(), part.held.begin(), part.held.end());
      std::vector<evm::EntryView> entries;
      for (evm::EntryCursor cursor(packed); const evm::EntryView* entry = cursor.next();)
        entries.push_back(*entry);
      std::ranges::sort(entries, {}, &evm::EntryView::key);
      if (!entries.empty()) visit(entries);
    }
  }

 private:
  struct Part {
    Bytes held;
    evm::Key last{};
    /// The offset and the size of each run of its entries in the spill.
    std::vector<std::pair<uint64_t, size_t>> runs;
  };

  std::vector<Part> parts_{size_t{256} * static_cast<size_t>(evm::Family::kEnd)};
  Spill spill_;
};

}  // namespace interpol
