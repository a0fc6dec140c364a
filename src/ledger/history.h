#pragma once

#include <functional>
#include <set>
#include "ledger/chain.h"
#include "scheme/blocks.h"

// Preparing a run: from plain balances and transactions to a `Chain` and its right outputs.
namespace interpol {

constexpr size_t kMaxLedgerRecords = 50'000'000;

/// A transaction's block and index.
using Place = std::pair<uint64_t, uint64_t>;

/// The state that a chain starts from.
struct Genesis {
  Accounts accounts;
  /// The accounts that have code.
  std::set<Address> contracts;
  std::optional<Forks> forks;
};

struct History {
  Accounts opening;
  /// In order of block and index.
  std::vector<Transaction> transactions;
  Rules rules = {};
  /// Under Ethereum's rules each of these is a round, even with no transactions.
  std::map<uint64_t, Header> headers = {};
  /// For those transactions that have any.
  std::map<Place, Details> details = {};
  std::map<Place, std::string> hashes = {};
  /// The export has none, so each sender's transactions were numbered.
  bool has_made_up_nonces = false;

  /// Takes the chain for the one that most transactions name, so that one which is for another is
  /// rejected.
  void identify_chain();
  void open_with(Genesis genesis);
  /// In order.
  void for_each_block(const std::function<void(const Block&)>& visit) const;
};

struct SyntheticShape {
  uint64_t accounts = 0;
  uint64_t blocks = 0;
  uint64_t per_block = 0;
};

/// Valid transfers between funded accounts, in blocks numbered from 0. An account's activity falls
/// off roughly as one over its rank. Under Ethereum's rules they are signed, and pay fees.
History synthetic_history(const SyntheticShape& shape, uint64_t seed,
                          Rules::Kind rules = Rules::Kind::kPayments);

struct Injection {
  enum class Kind : uint8_t { kReplay, kOverspend, kDoubleSpend, kForgedSender };
  uint64_t block = 0;
  Kind kind = Kind::kReplay;
  /// Where it was put.
  uint64_t index = 0;
};

/// Adds an invalid transaction at the end of each named block. Throws `InputError` if there is no
/// such block, or nothing to replay by then.
std::vector<Forgery> inject(std::vector<Injection>& injections, History& history);

/// Starts each sender at its first nonce, with the least balance that pays for all its transactions
/// that are otherwise valid.
Accounts sufficient_opening(const History& history);

/// What every honest node must output, by `FullNode`: each block's decision, then each watched
/// balance.
Outputs right_outputs(const History& history, const std::vector<Address>& watch);

/// A segment that balances keys against traffic, and leaves every node some of the history.
size_t default_segment(const History& history, size_t nodes);

/// Seals the opening balances into at least `least_segments` segments, some of which may be empty.
Chain make_chain(FieldPtr field, const History& history, const Segments& segments,
                 size_t least_segments);

Chain make_table_chain(FieldPtr field, const History& history, const Blocks& blocks,
                       std::vector<Address> watch);

}  // namespace interpol
