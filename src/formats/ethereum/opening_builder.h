#pragma once

#include "formats/ethereum/entry_sorter.h"
#include "formats/stored/opening_file.h"
#include "formats/stored/record_spool.h"

namespace interpol {

/// Makes an `Opening` of accounts that come a few at a time.
class OpeningBuilder {
 public:
  /// `allocation` is as `add_accounts` makes it.
  void add(const Json& allocation);
  /// Throws `InputError` if an address has come twice.
  Opening finish(const evm::Layout& layout) &&;

 private:
  std::string state_root() const;

  EntrySorter entries_;
  /// Under each account's path in the trie, its address and then its leaf.
  EntrySorter leaves_;
  RecordSpool listings_;
  /// Why the accounts cannot be a whole state, if one of them shows that.
  std::string gap_;
};

/// Sets the opening's `layout`, `cut` and `buckets`.
void cut_opening(const evm::EntryStream& entries, const evm::Layout& layout, Opening& opening);
/// Cuts an opening that has no padding into the buckets of another layout.
void lay_out_anew(Opening& opening, const evm::Layout& layout);

}  // namespace interpol
