#include <map>

#include "protocol/verifying/collector.h"
#include "scheme/reed_solomon.h"

namespace interpol {
namespace {

// Gathers whole blocks, each flattened to one row, and leaves it to a subclass to find the K data
// blocks among them.
class RedundantCollector : public Collector {
 public:
  explicit RedundantCollector(const Setup& setup)
      : setup_(setup), data_blocks_(setup.settings.blocks.data_blocks) {
    if (setup.served.block) received_.emplace(setup.self, setup.served.block->view().flat());
  }

  void add(Claim claim) override { received_.emplace(claim.sender, claim.values.flat()); }

  std::optional<Matrix> close() final {
    const std::optional<Matrix> data = find_data_blocks();
    if (!data) return std::nullopt;
    const size_t batch = setup_.served.z.rows();
    const size_t stripes = setup_.settings.blocks.stripes(setup_.served.rows);
    const Matrix interleaved = transposed(*data);
    return Matrix(interleaved.view()
                      .reshaped(batch, stripes * data_blocks_)
                      .col_range(0, setup_.served.rows));
  }

 protected:
  virtual std::optional<Matrix> find_data_blocks() = 0;

  Matrix compute_block(NodeId block) {
    const RowList slots = setup_.settings.blocks.slots(block, setup_.served.rows);
    setup_.findings.recomputed_rows += slots.size();
    return Matrix(setup_.holdings.multiply(slots, setup_.served.z).view().flat());
  }

  Matrix empty_blocks(size_t count) const {
    return setup_.field.zeros(
        count, setup_.served.z.rows() * setup_.settings.blocks.stripes(setup_.served.rows));
  }

  std::pair<NodeList, Matrix> stack_first(size_t count) const {
    NodeList senders;
    Matrix blocks = empty_blocks(count);
    for (auto entry = received_.begin(); senders.size() < count; ++entry) {
      copy(entry->second, blocks.row(senders.size()));
      senders.push_back(entry->first);
    }
    return {std::move(senders), std::move(blocks)};
  }

  Setup setup_;
  const size_t data_blocks_;
  std::map<NodeId, Matrix> received_;
};

// `coded`: a share that fails its check is an erasure, so any K that pass will do.
class VerifiedCollector final : public RedundantCollector {
 public:
  using RedundantCollector::RedundantCollector;

  // A liar has spoken for the round, so it is not waited for meanwhile.
  void add(Claim claim) override {
    if (!setup_.keys->passes_block(claim.sender, setup_.served.z, claim.values))
      return failed_.push_back(std::move(claim));
    setup_.findings.verdicts[claim.sender] = kPassed;
    RedundantCollector::add(std::move(claim));
  }

  bool has_enough() const override { return received_.size() >= data_blocks_; }

  bool compute_ahead() override {
    if (has_enough()) return false;
    NodeId block = 0;
    while (received_.contains(block)) ++block;
    received_.emplace(block, compute_block(block));
    return true;
  }

 private:
  std::optional<Matrix> find_data_blocks() override {
    // Only now, since w tells where they were wrong.
    for (const Claim& claim : failed_) setup_.findings.catch_out(claim, true);
    while (compute_ahead()) {
    }
    const auto [senders, blocks] = stack_first(data_blocks_);
    return decode_erasures(setup_.field, senders, blocks);
  }

  std::vector<Claim> failed_;
};

// `coded-unverified`: only the code's own redundancy tells which shares are wrong.
class CorrectingCollector final : public RedundantCollector {
 public:
  using RedundantCollector::RedundantCollector;

  void add(Claim claim) override {
    if (!has_enough()) RedundantCollector::add(std::move(claim));
  }

  bool has_enough() const override {
    const std::optional<size_t> wrong = setup_.settings.tolerate;
    return wrong && received_.size() >= data_blocks_ + 2 * *wrong;
  }

 private:
  std::optional<Matrix> find_data_blocks() override {
    const auto [senders, blocks] = stack_first(received_.size());
    return decode_errors(setup_.field, data_blocks_, senders, blocks);
  }
};

// A block's committee is the nodes that keep it. `majority` believes what most of one says, and
// `replicate` its first reply.
class VotingCollector final : public RedundantCollector {
 public:
  using RedundantCollector::RedundantCollector;

  void add(Claim claim) override {
    if (takes_votes() || settled(setup_.settings.blocks.original_of(claim.sender)) == nullptr)
      RedundantCollector::add(std::move(claim));
  }

  // Equals hear every vote, as they would to learn who is silent.
  bool has_enough() const override {
    const Settings& settings = setup_.settings;
    return (!takes_votes() || settings.has_master() || settings.patience == Patience::kNone) &&
           first_unsettled() == data_blocks_;
  }

  bool compute_ahead() override {
    const NodeId block = first_unsettled();
    return block < data_blocks_ && computed_.emplace(block, compute_block(block)).second;
  }

 private:
  std::optional<Matrix> find_data_blocks() override {
    Matrix data = empty_blocks(data_blocks_);
    for (NodeId block = 0; block < data_blocks_; ++block) {
      const Matrix* known = settled(block);
      copy(known != nullptr ? *known : compute_block(block), data.row(block));
    }
    return data;
  }

  bool takes_votes() const { return setup_.settings.protocol.remedy() == Remedy::kVote; }

  const Matrix* settled(NodeId block) const {
    if (setup_.served.block && block == setup_.self % data_blocks_)
      return &received_.at(setup_.self);
    const auto own = computed_.find(block);
    return own != computed_.end() ? &own->second : majority_of(block);
  }

  NodeId first_unsettled() const {
    NodeId block = 0;
    while (block < data_blocks_ && settled(block) != nullptr) ++block;
    return block;
  }

  const Matrix* majority_of(NodeId block) const {
    const size_t nodes = setup_.settings.blocks.nodes;
    const size_t committee = takes_votes() ? divide_up(nodes - block, data_blocks_) : 1;
    std::map<std::string_view, size_t> votes;
    for (size_t member = block; member < nodes; member += data_blocks_) {
      const auto vote = received_.find(static_cast<NodeId>(member));
      if (vote != received_.end() && 2 * ++votes[as_text(vote->second.bytes())] > committee)
        return &vote->second;
    }
    return nullptr;
  }

  std::map<NodeId, Matrix> computed_;
};

}  // namespace

std::unique_ptr<Collector> make_redundant_collector(const Collector::Setup& setup) {
  const Protocol& protocol = setup.settings.protocol;
  if (protocol.has_keys()) return std::make_unique<VerifiedCollector>(setup);
  if (protocol.remedy() == Remedy::kCorrect) return std::make_unique<CorrectingCollector>(setup);
  return std::make_unique<VotingCollector>(setup);
}

}  // namespace interpol
