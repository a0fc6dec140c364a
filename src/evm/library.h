#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "evm/entry.h"

// The EVM, which is a shared library that is loaded when it is first needed. All of this throws
// `EnvironmentError` if it has not been built, or if it panics. interface.h explains each call.
namespace interpol::evm {

struct Results {
  /// The keys of each list ascend.
  std::vector<Entries> lists;
  std::vector<std::string> outputs;
  std::vector<Bytes> blocks;
  std::string report;
};

void expect_built();

/// Empty if the entry is not at hand. A value must last until the call that reads it is over.
using Reader = std::function<std::optional<ByteSpan>(const Key&)>;
/// Is called after a reader has lacked entries, and returns once they are at hand.
using Waiter = std::function<void()>;

// These three throw `InputError` for what is wrong with their JSON.
Results list_accounts(std::string_view accounts);
Entries hints_in(std::string_view access_list);
Results prepare(std::string_view request, const std::vector<std::string>& chains);

Hashed hash_parts(std::span<const TriePart> parts, size_t depth, TrieKind kind, Hash& out);
std::vector<Bytes> prove(std::span<const TriePart> parts, size_t depth, TrieKind kind,
                         std::span<const Hash> paths);
/// Throws `InputError` if a value in the question is wrong. The reader must have every entry.
Results ask(std::string_view question, ByteSpan bytes, const Reader& read = nullptr);

/// Decides blocks, one after another, from whatever entries it is shown.
class Validator {
 public:
  /// It keeps at most `cache_bytes` of code from one block to the next.
  Validator(std::string_view setup, size_t cache_bytes);

  Route begin(ByteSpan content, Rule rule);
  std::vector<Entries> run(const Reader& read, const Waiter& wait);
  std::pair<std::string, Fate> conclude(std::span<const Hash> roots);
  std::string describe();
  std::vector<std::string> watched_balances(const Reader& read, const Waiter& wait);

  // None of these three may be called while a run waits.
  Head head() const;
  std::vector<Kept> kept() const;
  Totals totals() const;

  /// What it remembers of earlier blocks.
  std::string memory() const;
  /// The pieces of code that it has begun to keep since the last call, and empty entries for those
  /// that it has dropped.
  Entries take_code_changes();
  /// It reads the code that `memory` lists. If some is not at hand, this must be called again once
  /// it is.
  void restore(ByteSpan memory, const Reader& read);

 private:
  std::unique_ptr<Handle, void (*)(Handle*)> handle_;
};

}  // namespace interpol::evm
