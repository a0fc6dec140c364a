#pragma once

#include <map>
#include "protocol/context.h"

namespace interpol {

/// A node that is no verifier. It holds no keys, reads only the rows that it serves, and serves a
/// round when a verifier asks for it.
class Worker final : public Participant {
 public:
  explicit Worker(const NodeSetup& setup);

  void prepare() override { holdings_.update(setup_.job.rows(0)); }
  void handle_packet(Time now, NodeId from, Packet packet) override;
  void handle_link(NodeId peer, bool up) override;
  void handle_timeout(Time /*now*/) override {}
  void handle_stall(Time /*stall*/) override {}
  bool advance(Time now) override;
  std::vector<Action> take_actions() override { return std::exchange(actions_, {}); }
  std::optional<Time> poll_deadline() const override { return leaves_at_; }
  bool done() const override { return is_done_; }
  Work work() const override {
    return {field_.multiplications(),
            signatures_,
            0,
            holdings_.block_bytes(),
            0,
            0,
            {holdings_.bytes_read(), field_.scalings()}};
  }

 private:
  struct Asker {
    /// Only the latest is kept, since a verifier asks again only once it has given up.
    std::optional<Message> request;
    uint64_t next_round = 0;
    bool is_linked = true;
    bool has_left = false;
  };

  /// What a round has cost so far, so that each further verifier costs only what its view adds.
  struct Served {
    Matrix z;
    Matrix block;
    std::map<uint32_t, Matrix> covered;
    /// As last sent.
    SharePtr share;
  };

  Served& open(Round round);
  const RowList& rows_for(const NodeList& view);
  Bytes values_of(const Served& served, ConstView block, std::span<const uint32_t> rows) const;
  void serve(NodeId verifier, const Message& request);

  NodeSetup setup_;
  MeteredField field_;
  Holdings holdings_;
  CoverOrder cover_order_;
  std::map<NodeId, Asker> askers_;
  std::map<Round, Served> served_;
  std::pair<NodeList, RowList> last_view_;
  std::vector<Action> actions_;
  uint64_t signatures_ = 0;
  uint64_t next_announced_ = 0;
  std::optional<Time> leaves_at_;
  bool is_done_ = false;
};

}  // namespace interpol
