#include "protocol/algorithm2.h"
#include "protocol/keeper.h"
#include "protocol/serving/views.h"
#include "protocol/verifying/discrepancy.h"
#include "protocol/verifying/late_shares.h"

namespace interpol {
namespace {

// Takes one matrix through Algorithm 2.
class MatrixKeeper final : public Keeper {
 public:
  MatrixKeeper(const NodeSetup& setup, Delta& delta, const MeteredField& field, Signer& signer,
               Peers& peers, PeerViews& said)
      : self_(setup.self),
        settings_(setup.settings),
        feed_(*setup.job.feed),
        delta_(delta),
        field_(field),
        peers_(peers),
        order_(settings_.blocks),
        stored_(field, delta, settings_.blocks),
        supplier_(field, delta, feed_, settings_, signer),
        said_(said),
        views_(self_, settings_, order_, said),
        keys_(settings_.checks() ? std::make_unique<Keyring>(field, delta, settings_, setup.random)
                                 : nullptr),
        late_shares_(settings_, field, delta, stored_, keys_.get(), setup.job.matrices.size()) {}

  void prepare() override {
    delta_.prepare();
    algorithm2::initialise(keys_.get(), supplier_.holdings, delta_.rows(0));
  }

  void measure(Work& work) const override {
    delta_.measure(work);
    supplier_.holdings.measure(work);
    work.operations.bytes_read += stored_.bytes_read();
    work.key_bytes += keys_ ? keys_->size_bytes() : 0;
  }

  void note_view(NodeId peer, const NodeList& absent) override { said_.note(peer, absent); }

  void begin(OpenRound& round) override {
    invariant(!collector_, "a round begins once the last has finished");
    round_ = &round;
    algorithm2::initialise(keys_.get(), supplier_.holdings, delta_.rows(round.number));
    served_ = algorithm2::begin_round(field_, delta_, round.number);
    if (round.duty != Duty::kNone) algorithm2::serve(supplier_.holdings, served_);
    const bool is_split = settings_.blocks.is_split();
    if (round.duty == Duty::kServe && is_split) {
      supplier_.cover(served_, views_.plan(round.absent, served_.rows, peers_));
      round.favour_rows = served_.covered_rows.size() - views_.own_cover().size();
    }
    round.served_rows = (served_.block ? served_.block->cols() : 0) + served_.covered_rows.size();
    const Collector::Setup setup{self_,       settings_,     field_, served_, supplier_.holdings,
                                 keys_.get(), round.findings};
    collector_ = is_split ? make_split_collector(setup, round.absent, order_)
                          : make_redundant_collector(setup);
  }

  void broadcast(msg::Share heading) override {
    heading.share = supplier_.sign(served_, views_.own_cover());
    heading.absent = round_->absent;
    std::map<const RowList*, Packet> packets;
    for (NodeId peer = 0; peer < settings_.nodes(); ++peer) {
      if (!peers_.is_listener(peer)) continue;
      const RowList* rows = views_.extra_for(peer);
      Packet& packet = packets[rows];
      if (!packet) {
        heading.supplement = rows == nullptr ? nullptr : Supplier::supplement(served_, *rows);
        packet = encode(heading);
      }
      peers_.send(peer, packet);
    }
  }

  void add(Claim claim) override { collector_->add(std::move(claim)); }
  WaitPolicy wait_policy() const override { return {settings_.blocks.is_split()}; }
  bool has_enough() const override { return collector_->has_enough(); }
  bool work_ahead() override { return collector_->compute_ahead(); }

  // A node can compute any row itself, so it never has to ask.
  Step step(Time /*now*/, Time /*heard_until*/) override {
    std::optional<Matrix> w = std::exchange(collector_, nullptr)->close();
    Done done{w ? std::optional(delta_.finish(field_, served_.round, *w)) : std::nullopt};
    const size_t owners = settings_.blocks.nodes - (settings_.serves(self_) ? 1 : 0);
    const bool any_to_come = round_->shares_heard < owners || !round_->findings.caught.empty();
    if (w && settings_.feeds(self_))
      done.product = any_to_come ? std::make_shared<const Matrix>(*w)
                                 : std::make_shared<const Matrix>(std::exchange(*w, {}));
    late_shares_.remember(served_, std::move(w), any_to_come);
    return done;
  }

  std::optional<Claim> examine(NodeId from, const SharePtr& share,
                               const SupplementPtr& supplement) const override {
    const std::optional<ConstView> values = stored_.values_of(from, *share);
    const std::optional<ConstView> more =
        values && supplement ? stored_.values_of(*supplement, *share) : ConstView();
    if (!values || !more) return std::nullopt;
    return Claim{from, share, slots_of(settings_.blocks, from, *share), *values, supplement, *more};
  }

  std::optional<bool> passes_late(const Claim& claim) override { return late_shares_.check(claim); }

  std::optional<bool> is_wrong(NodeId signer, const Share& share) override {
    const std::optional<ConstView> values = stored_.values_of(signer, share);
    if (!values) return true;
    const Blocks& blocks = settings_.blocks;
    const Matrix z = delta_.expand(field_, share.round);
    if (!keys_->passes_block(signer, z, values->col_range(0, blocks.height(signer, share.rows))))
      return true;
    // A weak key can pass a wrong share, and that must never cost an honest accuser its place. A
    // coded block takes all of Δ to compute, so there such evidence settles nothing.
    const bool is_sure = settings_.has_strong_keys(field_);
    if (blocks.is_coded()) return is_sure ? std::optional(false) : std::nullopt;
    const RowList slots = is_sure ? share.covered : slots_of(blocks, signer, share);
    return !equal(stored_.multiply(slots, z),
                  values->col_range(values->cols - slots.size(), slots.size()));
  }

  std::shared_ptr<const Discrepancy> locate_error(NodeId signer, const Share& share) override {
    const Matrix* w = late_shares_.product_of(share.round);
    const std::optional<ConstView> claimed = stored_.values_of(signer, share);
    return w != nullptr && claimed
               ? find_discrepancy(field_, settings_.blocks, signer, share, *claimed, *w)
               : nullptr;
  }

 private:
  NodeId self_;
  const Settings& settings_;
  const Feed& feed_;
  Delta& delta_;
  const MeteredField& field_;
  Peers& peers_;
  const CoverOrder order_;
  StoredRows stored_;
  Supplier supplier_;
  PeerViews& said_;
  Views views_;
  /// Null if the node checks nothing.
  std::unique_ptr<Keyring> keys_;
  LateShares late_shares_;
  /// There is a collector exactly while a round is open, and then the other two are that round's.
  OpenRound* round_ = nullptr;
  Served served_;
  std::unique_ptr<Collector> collector_;
};

}  // namespace

std::unique_ptr<Keeper> make_matrix_keeper(const NodeSetup& setup, Delta& delta,
                                           const MeteredField& field, Signer& signer, Peers& peers,
                                           PeerViews& said) {
  return std::make_unique<MatrixKeeper>(setup, delta, field, signer, peers, said);
}

}  // namespace interpol
