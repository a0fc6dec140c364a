#pragma once

#include <deque>
#include <map>
#include "field/metered_field.h"
#include "protocol/participant.h"
#include "protocol/serving/supplier.h"
#include "scheme/cover_order.h"

namespace interpol {

/// A node that is no verifier. It holds no keys, reads only the rows that it serves, and serves a
/// round when a verifier asks for it. Where rounds can end without it, it works in steps, and drops
/// a round that nobody asks for any more.
class Worker final : public Participant {
 public:
  explicit Worker(const NodeSetup& setup);

  /// For how many rounds it keeps what it has computed, if there are several verifiers.
  static size_t rounds_kept(const Job& job, size_t element_bytes);

  void prepare() override;
  void handle_packet(Time now, NodeId from, Packet packet) override;
  void handle_link(NodeId peer, bool up) override;
  bool advance(Time now) override;
  std::vector<Action> take_actions() override { return std::exchange(actions_, {}); }
  std::optional<Time> poll_deadline() const override { return leaves_at_; }
  bool done() const override { return is_done_; }
  Work work() const override;

 private:
  struct Asker {
    /// Only the latest is kept, since a verifier asks again only once it has given up.
    std::optional<msg::Ask> request;
    uint64_t next_round = 0;
    size_t restarts = 0;
    bool is_linked = true;
    bool has_left = false;
  };

  struct Task {
    Served served;
    /// Of its block.
    size_t rows_done = 0;
  };

  Supplier& supplier_of(Round round) { return suppliers_.at(setup_.job.feed->matrix_of(round)); }
  Task& open(Round round);
  /// False if the block is not done yet.
  bool work_on(Task& task);
  const RowList& rows_for(const NodeList& view, size_t height);
  /// Does one step, and answers if that was the last. Returns false while it waits for its
  /// `RemoteRows`.
  bool serve(NodeId verifier, Asker& asker);

  NodeSetup setup_;
  MeteredField field_;
  Signer signer_;
  /// One for each matrix.
  std::deque<Supplier> suppliers_;
  CoverOrder cover_order_;
  std::map<NodeId, Asker> askers_;
  size_t most_tasks_;
  /// So that each further verifier costs only what its view adds. A frugal worker drops their z.
  std::map<Round, Task> tasks_;
  /// A view and a height of Δ, and the rows that they give this node.
  std::pair<NodeList, size_t> last_view_;
  RowList last_rows_;
  std::vector<Action> actions_;
  uint64_t next_announced_ = 0;
  std::optional<Time> leaves_at_;
  bool is_done_ = false;
};

}  // namespace interpol
