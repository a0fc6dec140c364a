#include <map>

#include "protocol/relay/clients.h"
#include "protocol/relay/gathering.h"
#include "protocol/relay/relay_node.h"
#include "protocol/wire/limits.h"
#include "support/invariant.h"
#include "support/overloaded.h"

namespace interpol::relay {
namespace {

// In each round the node computes its block. Then, at each level, it sends its group's segment to
// its clients, gathers the siblings' segments from its sources, and checks them. After the last
// round it keeps serving until its neighbours have finished too.
class RelayNode final : public Participant {
 public:
  explicit RelayNode(const NodeSetup& setup)
      : self_(setup.self),
        settings_(setup.settings),
        tree_(*settings_.blocks.tree),
        job_(setup.job),
        arrival_(setup.arrival),
        longest_bytes_(longest_relayed_bytes(job_, tree_, setup.field.element_bytes())),
        signer_(setup.make_signer()),
        workings_(make_workings(setup)),
        contacts_(setup, actions_),
        pace_(settings_, tree_.levels()),
        sources_(setup, contacts_, actions_),
        clients_(setup),
        proofs_(setup, signer_, contacts_, *workings_, actions_),
        gathering_(setup, contacts_, *workings_, proofs_) {}

  void prepare() override { workings_->prepare(); }

  void handle_packet(Time now, NodeId from, Packet packet) override {
    if (contacts_.admit(from, peek(*packet))) inbox_.push_back({from, now, std::move(packet)});
  }

  // A neighbour that comes so late would otherwise wait for the news.
  void handle_link(NodeId peer, bool up) override {
    contacts_.set_link(peer, up);
    if (up && tree_.are_neighbours(self_, peer) && tree_.level_between(self_, peer) < levels_told_)
      contacts_.send(peer, encode(msg::Finished{current_}));
  }

  void handle_stall(Time stall) override { pace_.note_stall(stall); }

  void handle_arrival(NodeId seat, unsigned life) override {
    // What the seat's last node sent must not be held against a newcomer.
    if (contacts_.renew(seat)) {
      proofs_.forget(seat);
      gathering_.drop(seat);
      std::erase_if(inbox_, [&](const Mail& mail) { return mail.from == seat; });
      std::erase_if(early_, [&](const auto& held) { return held.second.from == seat; });
    }
    if (contacts_.note_life(seat, life)) clients_.welcome(seat);
  }

  bool advance(Time now) override {
    holdups_.resume(now, [this] { return awaited(); });
    switch (phase_) {
      case Phase::kArriving:
        arrive();
        return true;
      case Phase::kOpening:
        current_ < rounds() ? open(now) : begin_closing(now);
        return true;
      case Phase::kSent:
        pace_.begin_level(gathering_.level(), now);
        wake_at_ = now;
        phase_ = Phase::kGathering;
        [[fallthrough]];
      case Phase::kGathering:
        if (gather(now)) return true;
        holdups_.pause(now, wake_at_.count());
        break;
      case Phase::kClosing:
        return close(now);
      case Phase::kDone:
        break;
    }
    return false;
  }

  std::vector<Action> take_actions() override { return std::exchange(actions_, {}); }
  std::optional<Time> poll_deadline() const override {
    return done() ? std::nullopt : std::optional(wake_at_);
  }
  bool done() const override { return phase_ == Phase::kDone; }

  Work work() const override {
    Work work = workings_->work();
    work.signatures = signer_.signatures;
    work.verifications = signer_.verifications;
    return work;
  }

 private:
  enum class Phase : uint8_t {
    kArriving,
    kOpening,  ///< About to start `current_`.
    kSent,     ///< It has sent its segment of a level, and is about to wait for the siblings'.
    kGathering,
    kClosing,
    kDone,
  };

  struct Mail {
    NodeId from;
    Time arrived;
    Packet packet;
  };

  Round rounds() const { return job_.feed->rounds(); }
  Round last_round_to(Round round) const { return std::min(round, rounds() - 1); }

  // One round, in order.

  void arrive() {
    phase_ = Phase::kOpening;
    if (arrival_ == nullptr) return;
    current_ = std::min(arrival_->round, rounds());
    if (current_ < rounds()) actions_.emplace_back(Arrived{current_});
    sources_.start_with(current_);
  }

  void open(Time now) {
    pace_.begin_round(current_, now);
    holdups_.begin_round(now);
    contacts_.pass_round();
    workings_->begin(current_);
    gathering_.begin(current_);
    sources_.begin_round(current_, std::bind_front(&Gathering::needs, &gathering_));
    const Group own = tree_.group_of(self_, 0);
    workings_->compute(own);
    size_t rows = workings_->rows(current_, own).size() + do_favours();
    for (const Group block : gathering_.missing())
      rows += sources_.covers(block) ? gathering_.compute(block) : 0;
    actions_.emplace_back(RoundStarted{current_, rows});
    recomputed_rows_ = 0;
    phase_ = Phase::kSent;
    serve();
    const auto end = early_.upper_bound(current_);
    for (auto mail = early_.begin(); mail != end; ++mail) inbox_.push_back(std::move(mail->second));
    early_.erase(early_.begin(), end);
  }

  bool gather(Time now) {
    read_inbox();
    if (gathering_.has_half()) pace_.note_half(now);
    if (contacts_.take_news() || now >= wake_at_) pursue(now);
    if (!gathering_.is_complete() || waits_for_company(now)) return false;
    wake_at_ = now;
    if (!gathering_.verify()) return true;
    serve();
    phase_ = Phase::kSent;
    if (gathering_.level() == tree_.levels()) finish();
    return true;
  }

  void pursue(Time now) {
    const Pace::Times times = pace_.times();
    // Nodes that are behind together would never catch up if they waited for each other's blocks.
    const bool is_behind = gathering_.level() == 0 && sources_.take_census(0).has_outrun_us();
    wake_at_ = Time::max();
    for (const Group sibling : gathering_.missing()) {
      const std::optional<Time> next =
          is_behind ? std::nullopt : sources_.pursue(sibling, now, times);
      next ? void(wake_at_ = std::min(wake_at_, *next))
           : void(recomputed_rows_ += gathering_.compute(sibling));
    }
  }

  // A node must not run ahead for good because it owns every row, or covers its peers' blocks.
  bool waits_for_company(Time now) {
    if (gathering_.level() > 0) return false;
    const Pace::Times times = pace_.times();
    wake_at_ = times.began + (gathering_.needs_nothing() ? settings_.delay : times.tick);
    if (gathering_.needs_nothing()) return settings_.checks() && now < wake_at_;
    const Sources::Census owners = sources_.take_census(0);
    const bool is_alone = owners.reachable > 0 && !gathering_.has_heard_anybody();
    if (is_alone && now >= wake_at_) pace_.note_silence(times.tick);
    if (now >= wake_at_ || !(is_alone || owners.is_outrun())) return false;
    // Peers that trail must not hold back a node that is itself behind the other groups.
    for (size_t level = 1; level < tree_.levels(); ++level) {
      if (sources_.take_census(level).has_outrun_us()) return false;
    }
    return true;
  }

  // Above level 0 a source that is late may only be waiting for a cheater, so none is named.
  Awaited awaited() const {
    if (gathering_.level() > 0) return {Awaited::Cause::kOtherGroups};
    NodeList owners;
    for (const Group block : gathering_.missing()) owners.push_back(sources_.first_source(block));
    if (owners.empty() || !gathering_.has_half()) return {};
    std::ranges::sort(owners);
    return {Awaited::Cause::kShares, std::move(owners)};
  }

  void finish() {
    RoundFinished end{current_, {}, recomputed_rows_, workings_->finish(), holdups_.end_round()};
    gathering_.for_each_giver(std::bind_front(&Sources::end_round, &sources_));
    gathering_.report(end);
    actions_.emplace_back(std::move(end));
    signed_.clear();
    ++current_;
    phase_ = Phase::kOpening;
  }

  // Serving.

  // Computes the blocks that clients want from this node as their stand-in. Returns the rows.
  size_t do_favours() {
    size_t rows = 0;
    clients_.for_each_owed(current_, [&](NodeId client, Group group) {
      if (gathering_.needs(group) && !gathering_.is_sure(group) && contacts_.is_listening(client))
        rows += gathering_.compute(group);
    });
    return rows;
  }

  void serve() {
    const auto ready_until = [&](Group group) {
      return current_ + (phase_ != Phase::kClosing && gathering_.is_sure(group) ? 1 : 0);
    };
    for (Clients::Delivery& due : clients_.take_due(workings_->oldest_kept(), ready_until)) {
      std::erase_if(due.groups,
                    [&](Group group) { return workings_->rows(due.round, group).size() == 0; });
      if (due.groups.empty() || !contacts_.is_listening(due.client)) continue;
      // Only the open round's shares are kept, so that memory stays bounded.
      if (due.round != current_) {
        contacts_.send(due.client, make_share(due.round, due.groups));
        continue;
      }
      Packet& packet = signed_[due.groups];
      if (!packet) packet = make_share(current_, due.groups);
      contacts_.send(due.client, packet);
    }
  }

  Packet make_share(Round round, const RowList& groups) {
    const Delta& delta = job_.delta_of(round);
    Share share{round, static_cast<uint32_t>(delta.rows(round)), groups, {}};
    size_t rows = 0;
    for (const Group group : groups) rows += workings_->rows(round, group).size();
    share.values.resize(delta.batch(round) * rows * workings_->field().element_bytes());
    const View values =
        view_of(workings_->field(), share.values).reshaped(delta.batch(round), rows);
    for_each_segment(*workings_, share, values,
                     [&](Group group, View part) { copy(workings_->segment(round, group), part); });
    return encode(msg::Share{round, contacts_.evicted_neighbours(tree_.level_of(groups.front())),
                             signer_.sign(std::move(share))});
  }

  // After the last round.

  void begin_closing(Time now) {
    closing_began_ = now;
    phase_ = Phase::kClosing;
  }

  // The node tells a level's neighbours only once those of the levels below have told it. Their
  // word then stands for their whole groups, so no source leaves while a client may still need it.
  bool close(Time now) {
    read_inbox();
    proofs_.show_all(current_);
    const size_t levels = tree_.levels();
    for (; levels_told_ <= levels; ++levels_told_) {
      wake_at_ = closing_began_ + (3 * settings_.timeout / 2 + pace_.slack()) *
                                      static_cast<Time::rep>(levels_told_) /
                                      static_cast<Time::rep>(levels);
      if (contacts_.awaits_finish_below(levels_told_) && now < wake_at_) return false;
      const Packet packet = encode(msg::Finished{current_});
      for (const NodeId peer : contacts_.neighbours(levels_told_)) contacts_.send(peer, packet);
    }
    // A cheater may say that it has finished while a client behind it still looks for a source.
    wake_at_ = closing_began_ + (levels > 1 ? settings_.timeout / 4 : Time());
    if (now < wake_at_) return false;
    phase_ = Phase::kDone;
    return true;
  }

  // What each kind of message does.

  void read_inbox() {
    for (Mail& mail : inbox_) {
      const auto [type, round] = peek(*mail.packet);
      if (contacts_.is_evicted(mail.from) || (type == MessageType::kShare && round >= rounds()))
        continue;
      type == MessageType::kShare&& round > current_ ? hold(round, std::move(mail)) : read(mail);
    }
    inbox_.clear();
    if (!std::exchange(has_new_client_, false)) return;
    if (phase_ != Phase::kClosing) recomputed_rows_ += do_favours();
    serve();
  }

  void hold(Round round, Mail mail) {
    const auto [first, end] = early_.equal_range(round);
    const size_t held =
        std::count_if(first, end, [&](const auto& each) { return each.second.from == mail.from; });
    if (round - current_ <= workings_->rounds_kept() && contacts_.is_expected(mail.from, round) &&
        held < most_shares_at(contacts_.level_of(mail.from)) && !is_too_long(mail))
      early_.emplace_hint(end, round, std::move(mail));
  }

  // The limit is the same for all nodes, so a share that one has read fits in its evidence.
  bool is_too_long(const Mail& mail) const {
    return mail.packet->size() > longest_bytes_[contacts_.level_of(mail.from)];
  }

  void read(const Mail& mail) {
    const NodeId from = mail.from;
    const std::optional<Message> message =
        is_too_long(mail) ? std::nullopt : decode(*mail.packet, settings_.nodes());
    if (!message) return evict(from, last_round_to(current_), UnreadableMessage{});
    std::visit(Overloaded{[&](const msg::Share& share) { read_share(mail, share); },
                          [&](const msg::Subscribe& request) {
                            clients_.subscribe(from, request);
                            has_new_client_ = true;
                          },
                          [&](const msg::Rejected&) { contacts_.note_dismissal(from); },
                          [&](const msg::Evidence& shown) {
                            if (const auto culprit = proofs_.judge(from, shown, current_))
                              gathering_.drop(*culprit);
                          },
                          [&](const msg::Finished& end) {
                            if (end.round == rounds()) contacts_.note_finished(from);
                          },
                          [](const auto& /*of_another_protocol*/) {}},
               *message);
  }

  void read_share(const Mail& mail, const msg::Share& message) {
    const NodeId from = mail.from;
    const Share& share = *message.share;
    const Round round = share.round;
    const std::optional<ConstView> values = workings_->values_of(from, share);
    if (!values) return reject(mail, round, true);
    const size_t level = tree_.level_of(share.covered.front());
    for (const Group group : share.covered) {
      const std::optional<size_t> rank = tree_.rank_of(from, self_, group);
      // Such a share may be right for some other client, so it proves nothing.
      if (!rank) return evict(from, round, BadShare{.is_malformed = true});
      if (rank == 0 && pace_.is_timely(round, level, mail.arrived))
        sources_.note_timely(group, round);
    }
    proofs_.note_evictions(from, round, message.proven, current_);
    if (round == current_ && level >= gathering_.level())
      return gathering_.add(from, mail.packet, share, *values);
    if (round < workings_->oldest_kept()) return;
    if (!agrees_with_own(*workings_, share, *values)) return reject(mail, round, false);
    actions_.emplace_back(LateShare{round, from, true});
    if (round + 2 >= current_) sources_.note_alive(share.covered.front());
  }

  void reject(const Mail& mail, Round round, bool is_malformed) {
    actions_.emplace_back(LateShare{round, mail.from, false});
    contacts_.evict(mail.from, round);
    gathering_.drop(mail.from);
    proofs_.convict(mail.from, mail.packet, is_malformed);
  }

  void evict(NodeId peer, Round round, const Offence& offence) {
    contacts_.evict(peer, round);
    gathering_.drop(peer);
    actions_.emplace_back(Evicted{round, peer, offence});
  }

  const NodeId self_;
  const Settings& settings_;
  const GroupTree& tree_;
  const Job& job_;
  const Arrival* const arrival_;
  /// For each level.
  const std::vector<size_t> longest_bytes_;
  std::vector<Action> actions_;
  Signer signer_;
  std::unique_ptr<Workings> workings_;
  Contacts contacts_;
  Pace pace_;
  Sources sources_;
  Clients clients_;
  Proofs proofs_;
  Gathering gathering_;

  Phase phase_ = Phase::kArriving;
  /// The open round, or the one after the last. Every earlier one since the arrival is output.
  Round current_ = 0;
  Time wake_at_{};
  HoldupMeter holdups_;
  size_t recomputed_rows_ = 0;
  std::vector<Mail> inbox_;
  /// Shares of later rounds.
  std::multimap<Round, Mail> early_;
  /// The open round's shares, by their segments, so that each is signed once.
  std::map<RowList, Packet> signed_;
  bool has_new_client_ = false;
  Time closing_began_{};
  /// The neighbours at so many levels have been told that this node has finished.
  size_t levels_told_ = 0;
};

}  // namespace

std::unique_ptr<Participant> make_node(const NodeSetup& setup) {
  return std::make_unique<RelayNode>(setup);
}

}  // namespace interpol::relay
