#pragma once

#include "formats/stored/opening_file.h"

namespace interpol {

/// What the EVM is asked to prepare. `Request` in src/evm/src/prepare.rs has the keys.
struct EvmRequest {
  /// From a file or a folder: JSON-RPC blocks, `geth export`, or the test `fixture` of a file of
  /// blockchain tests, which may be empty if there is only one.
  void add_blocks(const Path& path, const std::string& fixture, Notes& notes);
  void add_opening(const Path& path, const evm::Layout& layout, Notes& notes);
  /// Earlier blocks' hashes, by their numbers.
  void add_hashes(const Path& path);

  bool is_fixture() const { return json.contains("fixture"); }

  Json json = Json::object();
  /// Those that are in RLP.
  std::vector<std::string> chains;
  /// Empty where the EVM makes the opening state itself, from witnesses, traces, a test or a
  /// synthetic chain.
  std::optional<Opening> listed;
};

/// Reads a genesis file, a state dump, a packed opening, execution witnesses, or what geth's
/// `prestateTracer` says of some blocks.
Opening read_opening(const Path& path, const evm::Layout& layout);

/// Returns the hints of each of so many blocks, from their access lists (EIP-7928).
std::vector<evm::Entries> read_access_lists(const Path& path, size_t blocks);

/// Returns one block's hints, from its access list or from what `prestateTracer` says of its
/// transactions. Throws `InputError` for anything else.
evm::Entries hints_from(const Json& served);

/// A slot's number or value, in the one form that the EVM reads.
std::string storage_word(const Json& value);

/// Adds the accounts that one document lists to `allocation`, in the one form that the EVM reads.
/// Returns how many state no balance.
size_t add_accounts(const Json& document, Json& allocation);

}  // namespace interpol
