#pragma once

#include <condition_variable>

#include "formats/stored/live_rounds.h"
#include "ledger/evm/bucket_table.h"
#include "nodes/standing/chain/chronicle.h"
#include "nodes/standing/query_queue.h"

namespace interpol {

/// A live ledger's chain, as its front has it. It hands blocks to the nodes, one round each, and
/// keeps the fork choice.
///
/// The table does not wait for a fork choice. It takes each valid block that follows its *tip*, so
/// the head is the tip or one of the tip's ancestors, and is read through the drawers. A fork
/// choice needs a round only if it names another branch.
///
/// Any thread may use it. A method with a deadline waits for the rounds before its own.
class LiveChain {
 public:
  struct Verdict {
    enum class Kind : uint8_t { kValid, kInvalid, kUndecided };

    Kind kind = Kind::kUndecided;
    std::string cause = {};
    /// For an invalid block, its last valid ancestor. Zeros stand for one from before the merge.
    evm::Hash last_valid{};
  };
  struct Sight {
    ForkChoice choice;
    std::shared_ptr<const evm::Moment> moment;
  };

  /// This process must have no other threads.
  LiveChain(const Plan& plan, const Path& folder, QueryQueue& queue);

  /// On the front's thread: it is ready for `round`. This hands out again any later rounds.
  void start(Job& job, Round round);
  /// Adds any last round that the result needs, and takes no more.
  void close();

  /// Hands out the scenario's next round. Returns false if there is none, or the chain has closed.
  bool decide_own_round();
  bool has_own_rounds_left() const;
  Verdict judge(Candidate block, Clock::time_point deadline);
  /// The verdict is on the head. Throws `InputError` if the other two blocks do not lead to it.
  Verdict choose(const ForkChoice& wanted, Clock::time_point deadline);
  /// Runs a round that changes nothing, if none is open. A node answers only for rounds that it has
  /// been through. So one that has joined since the last round needs this before it can serve a
  /// read or a newcomer.
  void stir();

  /// Throws `EnvironmentError` if no round has ended by the deadline.
  Sight sight(Clock::time_point deadline) const;
  /// Empty unless the block is held.
  Bytes body(const evm::Hash& block) const;
  /// Whether the moment has every valid block that the chain has had.
  bool has_all_blocks(const evm::Moment& moment) const {
    return moment.ancestor(moment.tip, 0) != nullptr;
  }

  void note_trouble(const std::string& trouble);
  Json view() const;

  const evm::Chain& opening;
  const uint64_t chain_id;
  /// The number of the last block that the source is known to have.
  std::atomic<uint64_t> highest_block = 0;

 private:
  using Lock = std::unique_lock<std::mutex>;
  struct Pending {
    evm::Rule rule;
    std::optional<Candidate> block;
    Clock::time_point began = Clock::now();
    std::optional<Verdict> verdict = std::nullopt;
  };

  LiveChain(const Plan& plan, const Path& folder, QueryQueue& queue, const EvmAnswer& origin);

  bool await_turn(Lock& lock, Clock::time_point deadline);
  std::shared_ptr<Pending> announce(const evm::Chain::Block& round, std::optional<Candidate> block);
  /// For a round that nobody waits for.
  void try_to_announce(const evm::Chain::Block& round);
  std::shared_ptr<Pending> hand_out(Round round, Bytes announcement, Pending pending);
  Verdict await(Lock& lock, const Pending& pending, Clock::time_point deadline);
  void settle(Pending& pending);
  Verdict verdict_on(const Candidate& block);
  Verdict remember_invalid(const evm::Hash& block, Verdict verdict);
  const Verdict* find_invalid(const evm::Hash& block) const;
  bool fits(const evm::Hash& block, const evm::Hash& head) const;
  void move_head(ForkChoice choice);

  const Round own_rounds_;
  QueryQueue& queue_;
  /// The block that the opening follows, if its body is known.
  const std::optional<Candidate> origin_;
  /// Only the front's thread uses it.
  const evm::Window* window_ = nullptr;

  mutable std::mutex mutex_;
  mutable std::condition_variable changed_;
  Book book_;
  LiveRoundsWriter record_;
  Chronicle chronicle_;
  /// Null until the first round has ended.
  std::shared_ptr<const evm::Moment> moment_;
  /// The latest invalid blocks, the oldest first.
  std::deque<std::pair<evm::Hash, Verdict>> invalid_;
  /// How many rounds have ended. The book's others are open or waiting. Empty before `start`.
  std::optional<Round> settled_;
  bool is_closed_ = false;
};

}  // namespace interpol
