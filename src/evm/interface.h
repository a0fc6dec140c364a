#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

// The C interface of the crate in this folder. src/lib.rs and src/host.rs are the other side.
// Nothing that is passed either way outlives the call, apart from a validator.
namespace interpol::evm {

constexpr uint32_t kInterfaceVersion = 5;

using Hash = std::array<uint8_t, 32>;

struct Slice {
  const uint8_t* data;
  size_t size;
};

// NOLINTBEGIN(performance-enum-size): they are 32 bits on the other side.
enum class Status : uint32_t { kDone, kBadInput, kPanicked };
/// What the crate hands over. Only an entry has a second part, which is its value.
enum class Item : uint32_t { kError, kEntry, kOutput, kBlock, kReport, kEndOfList };
/// The accounts are in one trie, and each contract's slots are in a trie of their own.
enum class TrieKind : uint32_t { kAccounts, kStorage };
/// A node that is shorter than a hash stands in its parent as it is.
enum class Hashed : uint32_t { kLong, kShort, kNoTrie };
// NOLINTEND(performance-enum-size)

/// No function may throw.
struct Host {
  void* context;
  /// Sets the value under a key. That is empty if there is none, and starts with a zero if a stub
  /// hides the key. Returns false if the host cannot tell yet.
  bool (*read)(void* context, const uint8_t* key, Slice* value);
  /// Returns once the host has every value that it could not tell. False ends the call.
  bool (*wait)(void* context);
  void (*take)(void* context, Item item, Slice first, Slice second);
};

/// A part of a Merkle-Patricia trie: one leaf, or a whole subtrie.
struct TriePart {
  enum class Kind : uint8_t {
    /// Made-up leaves, which no root counts.
    kFiller,
    /// A subtrie of which only the hash is known.
    kStub,
    /// A stub whose top node is known to be a branch. Only such a one can follow an extension.
    kBranch,
    kLeaf
  };
  static constexpr size_t kMostValueBytes = 116;

  /// Only its first `depth` nibbles are not zero.
  Hash path;
  uint8_t depth;
  Kind kind;
  /// How many leaves it stands for, up to 255.
  uint8_t weight;
  uint8_t size;
  /// A leaf's entry, or a subtrie's hash.
  std::array<uint8_t, kMostValueBytes> value;
};

struct Totals {
  uint64_t gas;
  uint64_t transactions;
  uint64_t recoveries;
  uint64_t cache_bytes;
};

/// The last block of the chosen branch. Its root is zero unless the state is tied to it.
struct Head {
  Hash hash;
  Hash state_root;
  /// The *drawer* in which the host is to keep the changes of the next valid block.
  uint8_t free_drawer;
};

/// The way from the head's state to that of a block's parent. The changes in the first `undone`
/// drawers are taken back, and those in the rest are made.
struct Route {
  /// The parent's, or zero as in `Head`.
  Hash state_root;
  uint16_t undone;
  uint16_t length;
  std::array<uint8_t, 256> drawers;
};

/// What becomes of a block's changes.
struct Fate {
  /// They go into the free drawer.
  bool is_new;
  /// The block is now the head.
  bool is_chosen;
};

/// What a round does, and how it may move the head.
enum class Rule : uint8_t {
  /// It judges a block, and the chain's own rule says which branch is chosen.
  kByChain,
  /// It judges a block, which becomes the head only if its parent is the head.
  kIfNext,
  /// It judges nothing, and makes a valid block the head.
  kChoose
};

/// A recent valid block, of any branch.
struct Kept {
  Hash hash;
  Hash parent;
  uint64_t number;
  uint64_t time;
  /// Whether the block is from before the merge.
  bool is_mined;
};
using KeptList = std::array<Kept, 256>;

struct Handle;

// Each is exported with interpol_evm_ in front of its name.
struct Functions {
  uint32_t (*version)();
  /// Takes accounts in JSON, and hands over their entries. An account's value has its address in
  /// front. A report says if a dump lacks some of their storage.
  Status (*list)(const Host* host, Slice accounts);
  /// Takes a block's access list (EIP-7928) in JSON, and hands over a hint for each of its keys.
  Status (*hint)(const Host* host, Slice access_list);
  /// Hashes the node at `depth` under which all the parts lie. They ascend, and none is a filler.
  Hashed (*hash)(const TriePart* parts, size_t count, size_t depth, TrieKind kind, Hash* out);
  /// Hands over the nodes from `depth` on that prove what is at some paths, each as a block.
  Status (*prove)(const Host* host, const TriePart* parts, size_t count, size_t depth,
                  TrieKind kind, Slice paths);
  /// Hands over a report, and any block. src/question.rs lists the questions.
  Status (*ask)(const Host* host, Slice question, Slice bytes);
  /// The first part is a request in JSON, and the rest are chains in RLP. It hands over the blocks,
  /// a report, and the entries of any opening state that the host does not have.
  Status (*prepare)(const Host* host, const Slice* parts, size_t count);

  Status (*open)(const Host* host, Slice setup, size_t cache_bytes, Handle** out);
  /// The content is a block, or under `kChoose` a hash.
  Status (*begin)(const Host* host, Handle* validator, Slice content, Rule rule, Route* out);
  /// Runs the block on its parent's state. Unless that shows a fault, it hands over one list of
  /// changed entries for each root that the block states.
  Status (*run)(const Host* host, Handle* validator);
  /// Takes the root after each of those lists, or none if the state hides one. It hands over the
  /// decision.
  Status (*conclude)(const Host* host, Handle* validator, Slice roots, Fate* out);
  /// Hands over a report in JSON on the block that was concluded last.
  Status (*describe)(const Host* host, Handle* validator);
  /// Hands over the watched balances.
  Status (*watch)(const Host* host, Handle* validator);
  /// Hands over a report of what it remembers, or else what has changed in the code that it
  /// keeps.
  Status (*save)(const Host* host, Handle* validator, bool with_code);
  /// Takes that report, and reads those entries.
  Status (*restore)(const Host* host, Handle* validator, Slice memory);
  Head (*head)(const Handle* validator);
  /// Returns how many it has written.
  size_t (*kept)(const Handle* validator, KeptList* out);
  Totals (*measure)(const Handle* validator);
  void (*close)(Handle* validator);
};

}  // namespace interpol::evm
