#include "nodes/adversaries/behavior.h"

namespace interpol {
namespace {

constexpr Round kCopies = 16;

// Wastes what it can without ever sending a wrong share.
class Flood final : public Behavior {
 public:
  using Behavior::Behavior;

  std::vector<Letter> rewrite(Letter letter) override {
    Message& message = letter.message;
    if (message.type != MessageType::kShare) return {std::move(letter)};
    if (latest_.first != message.share)
      latest_ = {message.share, with_demanding_view(message.share)};
    message.share = latest_.second;
    std::vector<Letter> letters(kCopies, letter);
    for (Round ahead = 0; ahead < kCopies; ++ahead) {
      letters.push_back(
          {letter.to,
           {MessageType::kEvidenceRequest, message.round + ahead, stage().script.targets}});
      Share future = *message.share;
      future.round = stage().node.job.rounds() + ahead;
      letters.push_back(
          {letter.to,
           {MessageType::kShare, future.round, {}, std::make_shared<const Share>(future)}});
    }
    return letters;
  }

 private:
  // A share that leaves out a third of the nodes asks all the others to cover for them.
  SharePtr with_demanding_view(const SharePtr& honest) const {
    const NodeSetup& node = stage().node;
    StoredRows stored = stage().stored();
    const std::optional<ConstView> values = stored.values_of(node.self, *honest);
    if (node.settings.blocks.placement != Placement::kSplit || !values) return honest;
    Share share = *honest;
    share.absent.clear();
    for (size_t peer = share.round % 3; peer < node.settings.nodes(); peer += 3) {
      if (peer != node.self) share.absent.push_back(static_cast<NodeId>(peer));
    }
    Matrix product = stored.multiply(stored.slots_of(node.self, share),
                                     node.job.expand(node.field, share.round));
    // What an earlier behaviour did to the block stays.
    const size_t height = node.settings.blocks.height(node.self, share.rows);
    copy(values->col_range(0, height), product.view().col_range(0, height));
    share.values.assign(product.bytes().begin(), product.bytes().end());
    return stage().sign(std::move(share));
  }

  std::pair<SharePtr, SharePtr> latest_;
};

const Registration kFlood("flood", {},
                          [](const Value& /*entry*/, size_t /*nodes*/, Script& script) {
                            script.make = maker_of<Flood>();
                          });

}  // namespace
}  // namespace interpol
