#pragma once

#include "ledger/block.h"

namespace interpol {

/// The changes to Ethereum that bear on a transaction's validity, in order. Those up to London
/// begin at a height, and the rest at a time. After Osaka, only the blob parameters change.
enum class Fork : uint8_t {
  kFrontier,
  kHomestead,
  kSpuriousDragon,
  kByzantium,
  kConstantinople,
  kIstanbul,
  kBerlin,
  kLondon,
  kShanghai,
  kCancun,
  kPrague,
  kOsaka,
  kBpo1,
  kBpo2,
  kBpo3,
  kBpo4,
  kBpo5,
  kBpo6
};
constexpr size_t kForks = static_cast<size_t>(Fork::kBpo6) + 1;

/// When each fork took effect on one chain. Plain bytes, so that it can be stored as it is in
/// memory.
struct Forks {
  static constexpr uint64_t kNever = UINT64_MAX;

  enum class Source : uint64_t {
    kMainnet,
    /// The `config` of a genesis file.
    kConfig,
    kSynthetic,
    /// The transactions name another chain, and nothing says when its forks were.
    kNone
  };

  struct Entry {
    uint64_t start = kNever;
    /// Of the excess, in the price of blob gas.
    uint64_t blob_divisor = 1;
    /// In a block.
    uint64_t most_blobs = 0;
  };

  Entry& operator[](Fork fork) { return entries.at(static_cast<size_t>(fork)); }
  const Entry& operator[](Fork fork) const { return entries.at(static_cast<size_t>(fork)); }

  /// Empty if the block is past a fork that we do not know, or cannot be of this chain.
  std::optional<Fork> fork_of(const Block& block) const;
  /// Whether mainnet had nothing like this block at its height, so that only its time can tell.
  bool is_out_of_place(const Block& block) const;

  // The defaults are mainnet's.
  Source source = Source::kMainnet;
  /// Zero if transactions may be for any chain.
  uint64_t chain_id = 0;
  std::array<Entry, kForks> entries{{{0},
                                     {1'150'000},
                                     {2'675'000},
                                     {4'370'000},
                                     {7'280'000},
                                     {9'069'000},
                                     {12'244'000},
                                     {12'965'000},
                                     {1'681'338'455},
                                     {1'710'338'135, 3'338'477, 6},
                                     {1'746'612'311, 5'007'716, 9},
                                     {1'764'798'551, 5'007'716, 9},
                                     {1'765'290'071, 8'346'193, 15},
                                     {1'767'747'671, 11'684'671, 21}}};
  /// The first with no reward. A block whose difficulty is zero has none either.
  uint64_t merge_block = 15'537'394;
  /// Where the first fork that we do not know begins.
  uint64_t unknown_block = kNever;
  uint64_t unknown_time = kNever;
};

}  // namespace interpol
