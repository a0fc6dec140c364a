#pragma once

#include "formats/ethereum/entry_sorter.h"
#include "formats/stored/opening_file.h"

namespace interpol {

/// Makes an `Opening` of accounts that come a few at a time.
class OpeningBuilder {
 public:
  /// `allocation` is as `add_accounts` makes it.
  void add(const Json& allocation);
  /// Throws `InputError` if an address has come twice.
  Opening finish(const evm::Layout& layout) &&;

 private:
  /// An account's value has its address in front.
  EntrySorter entries_;
  /// Why the accounts cannot be a whole state, if one of them shows that.
  std::string gap_;
};

/// Sets all of an opening but its `facts` and `without_balance`. The entries have no padding yet.
void cut_opening(const evm::EntryStream& entries, const evm::Layout& layout, Opening& opening);
/// Cuts an opening that has no padding into the buckets of another layout.
void lay_out_anew(Opening& opening, const evm::Layout& layout);
/// Cuts an opening that has no padding as it would lie in mainnet's state, as far as some keys see
/// that.
void lay_out_as_mainnet(Opening& opening, std::vector<evm::Key> touched);
/// Gives a chain its opening state, and the sizes that follow from that.
void start_from(const Opening& opening, evm::Chain& chain);

}  // namespace interpol
