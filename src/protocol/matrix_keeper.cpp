#include "protocol/algorithm2.h"
#include "protocol/keeper.h"
#include "protocol/serving/views.h"
#include "protocol/verifying/discrepancy.h"
#include "protocol/verifying/late_shares.h"

namespace interpol {
namespace {

class MatrixKeeper final : public Keeper {
 public:
  explicit MatrixKeeper(Context& context)
      : context_(context), supplier_(context), late_shares_(context) {}

  void prepare() override { algorithm2::initialise(context_, context_.job.rows(0)); }

  void measure(Work& work) const override {
    work.block_bytes = context_.holdings.block_bytes() + context_.job.state_bytes();
    work.operations.bytes_read = context_.holdings.bytes_read() + context_.stored.bytes_read();
    work.key_bytes = context_.keys ? context_.keys->size_bytes() : 0;
  }

  void note_view(NodeId peer, const NodeList& absent) override {
    supplier_.note_view(peer, absent);
  }
  OpenRound begin_round(Round number) override { return algorithm2::begin_round(context_, number); }
  void serve(OpenRound& round) override { algorithm2::serve(context_, round); }

  void cover(OpenRound& round) override {
    if (context_.settings.blocks.is_split()) supplier_.cover(round);
  }

  void broadcast(const OpenRound& round, Message heading) override {
    supplier_.broadcast(round, std::move(heading));
  }

  std::unique_ptr<Collector> make_collector(OpenRound& round) override {
    return context_.settings.blocks.is_split() ? make_split_collector(context_, round)
                                               : make_redundant_collector(context_, round);
  }

  std::optional<Outputs> finish(OpenRound& round, Collector& collector, bool any_to_come) override {
    std::optional<Matrix> w = collector.close();
    std::optional<Outputs> outputs;
    if (w) outputs = algorithm2::decode(context_, round, *w);
    late_shares_.remember(round, std::move(w), any_to_come);
    return outputs;
  }

  std::optional<Claim> examine(NodeId from, const Message& message) const override {
    const StoredRows& stored = context_.stored;
    const std::optional<ConstView> values = stored.values_of(from, *message.share);
    if (!values) return std::nullopt;
    const std::optional<ConstView> more =
        message.supplement ? stored.values_of(*message.supplement, *message.share) : ConstView();
    if (!more) return std::nullopt;
    return Claim{from,    message.share,      stored.slots_of(from, *message.share),
                 *values, message.supplement, *more};
  }

  std::optional<bool> passes_late(const Claim& claim) override { return late_shares_.check(claim); }

  std::optional<bool> is_wrong(NodeId signer, const Share& share) override {
    const std::optional<ConstView> values = context_.stored.values_of(signer, share);
    if (!values) return true;
    const Blocks& blocks = context_.settings.blocks;
    const Matrix z = context_.job.expand(context_.field, share.round);
    const size_t height = blocks.height(signer, share.rows);
    if (!context_.keys->passes_block(signer, z, values->col_range(0, height))) return true;
    // A key can pass a wrong share, and that must never cost an honest accuser its place. But a
    // coded block takes all of Δ to recompute, so there a strong key has the last word.
    if (blocks.is_coded() && context_.has_strong_keys()) return false;
    return !equal(context_.stored.multiply(context_.stored.slots_of(signer, share), z), *values);
  }

  std::shared_ptr<const Discrepancy> locate_error(NodeId signer, const Share& share) override {
    return find_discrepancy(context_.field.inner(), context_.job, context_.settings.blocks, signer,
                            share);
  }

 private:
  Context& context_;
  Supplier supplier_;
  LateShares late_shares_;
};

}  // namespace

std::unique_ptr<Keeper> make_matrix_keeper(Context& context) {
  return std::make_unique<MatrixKeeper>(context);
}

}  // namespace interpol
