#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "evm/interface.h"
#include "support/bytes.h"

// The EVM, which is a shared library that is loaded when it is first needed. All of this throws
// `EnvironmentError` if it has not been built, or if it panics.
namespace interpol::evm {

/// The state is *entries*: accounts, storage slots and pieces of code, each under a hash.
using Key = std::array<uint8_t, 32>;
constexpr size_t kMostValueBytes = 1024;
/// The keys of code are this one and those above it.
constexpr Key kFirstCodeKey{0x80};

/// One with no value is no entry, or removes one.
struct Entry {
  Key key;
  Bytes value;
};

struct Results {
  /// Their keys ascend.
  std::vector<Entry> entries;
  /// Under each account's path in the trie, its address and then its leaf.
  std::vector<Entry> leaves;
  std::vector<std::string> outputs;
  std::vector<Bytes> blocks;
  std::string report;
};

void expect_built();

/// Empty if the entry is not at hand. A value must last until the call that reads it is over.
using Reader = std::function<std::optional<ByteSpan>(const Key&)>;
/// Gives the next block that `list_accounts` made, or nothing after the last.
using Listings = std::function<std::optional<ByteSpan>()>;

// These two throw `InputError` for what is wrong with their JSON. interface.h says what they
// return.
Results list_accounts(std::string_view accounts);
Results prepare(std::string_view request, const std::vector<std::string>& chains,
                const Reader& read, const Listings& listings);

/// Hashes a trie that is never held whole.
class RootBuilder {
 public:
  RootBuilder();

  /// The paths must ascend.
  void add(const Key& path, ByteSpan leaf);
  /// Returns the root in hex.
  std::string finish() &&;

 private:
  std::unique_ptr<RootHandle, std::function<void(RootHandle*)>> trie_;
};

/// Decides blocks, one after another, from whatever entries it is shown.
class Validator {
 public:
  /// It keeps at most `cache_bytes` of code from one block to the next.
  Validator(std::string_view setup, size_t cache_bytes);

  void begin(ByteSpan block, bool is_last);
  /// Runs the block once, and returns its outputs and changes. After `read` has lacked entries,
  /// `wait` is called, and must return only once they are at hand.
  Results pass(const Reader& read, const std::function<void()>& wait = nullptr);
  /// Not during a pass.
  Totals totals() const;

  /// What it remembers of earlier blocks.
  std::string memory();
  /// The pieces of code that it has begun to keep since the last call, and empty entries for those
  /// that it has dropped.
  std::vector<Entry> take_code_changes();
  /// It reads the code that `memory` lists. If some is not at hand, this must be called again once
  /// it is.
  void restore(ByteSpan memory, const Reader& read);

 private:
  std::unique_ptr<Handle, void (*)(Handle*)> handle_;
};

}  // namespace interpol::evm
