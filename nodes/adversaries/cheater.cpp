#include "nodes/adversaries/cheater.h"

#include <set>

#include "nodes/adversaries/twins.h"
#include "nodes/programs/programs.h"

namespace interpol {
namespace {

bool is_active(const Behavior& behavior, Round round) {
  const BehaviorSetup& setup = behavior.setup();
  const Script& script = setup.script;
  return script.rounds.contains(round) &&
         setup.random("active", round, script.kind->is_joint ? 0 : setup.node.self)
             .chance(script.probability);
}

// Passes what an honest node sends through each behaviour in turn.
class Cheater final : public Scripted {
 public:
  Cheater(const NodeSetup& setup, const Scenario& scenario, const CheaterSetup& cheater)
      : node_(make_honest_node(cheater.programs, setup)), setup_(setup), cheater_(cheater) {
    set_scenario(scenario);
    // In a standing cluster it stays, so that it can still be watched.
    if (setup_.job.feed->is_open_ended()) return;
    for (const NodeId peer : setup_.settings.around(setup_.self)) {
      if (scenario.is_verifier(peer) && scenario.is_honest(peer))
        listeners_.insert(listeners_.end(), peer);
    }
  }

  void set_scenario(const Scenario& scenario) override {
    behaviors_.clear();
    for (const Script& script : scenario.adversaries) {
      if (script.names(setup_.self))
        behaviors_.push_back({script.make({setup_, script, cheater_}), std::nullopt});
    }
    const auto has_twin = [](const Running& running) { return running.behavior->has_twin(); };
    if (std::ranges::any_of(behaviors_, has_twin) && !std::exchange(has_twin_, true))
      node_ = std::make_unique<Twins>(std::move(node_), setup_, cheater_.make_job(),
                                      cheater_.programs, std::bind_front(&Cheater::side_of, this));
  }

  void prepare() override { node_->prepare(); }

  void handle_packet(Time now, NodeId from, Packet packet) override {
    if (const std::optional<Message> message =
            behaviors_.empty() ? std::nullopt : decode(*packet, setup_.settings.nodes())) {
      const auto [type, round] = header_of(*message);
      if (type == MessageType::kRejected && setup_.settings.protocol.evicts())
        is_evicted_by_all_ |= listeners_.erase(from) > 0 && listeners_.empty();
      for (Running& running : behaviors_) {
        if (!is_active(*running.behavior, round) || setup_.job.has_forgotten(round)) continue;
        for (const Letter& letter : running.behavior->observe(from, *message)) {
          report(running, round);
          post(now, letter);
        }
      }
    }
    node_->handle_packet(now, from, std::move(packet));
  }

  void handle_link(NodeId peer, bool up) override {
    if (!up) std::erase_if(held_, [&](const auto& entry) { return entry.second.to == peer; });
    node_->handle_link(peer, up);
  }

  void handle_timeout(Time now) override { node_->handle_timeout(now); }

  void handle_stall(Time stall) override { node_->handle_stall(stall); }

  void abandon_round() override { node_->abandon_round(); }

  bool advance(Time now) override {
    for (; !held_.empty() && held_.begin()->first <= now; held_.erase(held_.begin()))
      actions_.emplace_back(held_.begin()->second);
    const bool worked = node_->advance(now);
    for (Action& action : node_->take_actions()) {
      const auto* event = std::get_if<Event>(&action);
      if (event != nullptr && std::holds_alternative<RoundStarted>(*event) &&
          crash_in(round_of(*event)))
        break;
      const auto* send = std::get_if<Send>(&action);
      send != nullptr && (!behaviors_.empty() || !held_.empty())
          ? rewrite(now, *send)
          : actions_.push_back(std::move(action));
    }
    return worked;
  }

  std::vector<Action> take_actions() override { return std::exchange(actions_, {}); }

  std::optional<Time> poll_deadline() const override {
    if (held_.empty()) return node_->poll_deadline();
    return std::min(held_.begin()->first, node_->poll_deadline().value_or(Time::max()));
  }

  // Evicted by every honest node, it could only take cores from those that are being measured.
  bool done() const override { return is_evicted_by_all_ || (node_->done() && held_.empty()); }
  Work work() const override { return node_->work(); }
  void handle_arrival(NodeId seat, unsigned life) override { node_->handle_arrival(seat, life); }
  std::optional<Anchor> anchor() const override { return node_->anchor(); }
  NodeList evicted() const override { return node_->evicted(); }

 private:
  struct Running {
    std::unique_ptr<Behavior> behavior;
    std::optional<Round> last_reported;
  };

  Twins::Side side_of(NodeId peer, Round round) {
    for (Running& running : behaviors_) {
      if (!running.behavior->has_twin() || !is_active(*running.behavior, round)) continue;
      report(running, round);
      return running.behavior->is_twins_peer(peer) ? Twins::Side::kSecond : Twins::Side::kFirst;
    }
    return Twins::Side::kUndivided;
  }

  void report(Running& running, Round round) {
    if (round >= setup_.job.feed->rounds() || running.last_reported >= round) return;
    running.last_reported = round;
    actions_.emplace_back(Cheated{round, running.behavior->setup().script.kind->name});
  }

  bool crash_in(Round round) {
    const auto running = std::ranges::find_if(behaviors_, [&](const Running& each) {
      return each.behavior->crashes() && is_active(*each.behavior, round);
    });
    if (running == behaviors_.end()) return false;
    report(*running, round);
    actions_.emplace_back(Crash{});
    return true;
  }

  void rewrite(Time now, const Send& send) {
    // A broadcast is decoded once, so that behaviours see one share and can forge it once.
    if (decoded_.first != send.packet) {
      Message message = decode(*send.packet, setup_.settings.nodes()).value();
      SharePtr* share = field_of<SharePtr>(message);
      const SharePtr* earlier = field_of<SharePtr>(decoded_.second);
      if (share != nullptr && earlier != nullptr && *earlier && **share == **earlier)
        *share = *earlier;
      decoded_ = {send.packet, std::move(message)};
    }
    const MessageHeader header = header_of(decoded_.second);
    const Round round = header.round;
    std::vector<Letter> letters{{send.to, decoded_.second}};
    // Behaviours work from the first node's data, and a twin may have got further.
    if (has_twin_ && side_of(send.to, round) == Twins::Side::kSecond)
      return post(now, letters.front());
    for (Running& running : behaviors_) {
      if (!running.behavior->setup().aims_at(send.to) ||
          !is_active(*running.behavior, fault_round(header, *setup_.job.feed)))
        continue;
      for (const Letter& letter : std::exchange(letters, {})) {
        const std::vector<Letter> instead =
            letter.is_final ? std::vector{letter} : running.behavior->rewrite(letter);
        if (instead.size() != 1 || instead[0].delay != letter.delay ||
            instead[0].message != letter.message || instead[0].raw != letter.raw ||
            instead[0].to != letter.to)
          report(running, round);
        letters.insert(letters.end(), instead.begin(), instead.end());
      }
    }
    for (const Letter& letter : letters) post(now, letter);
  }

  // A link keeps its order, so a letter waits behind any that is held for the same peer.
  void post(Time now, const Letter& letter) {
    if (!encoded_.second || encoded_.first != letter.message)
      encoded_ = {letter.message, encode(letter.message)};
    const Send send{letter.to, letter.raw ? letter.raw : encoded_.second};
    Time& release = releases_[letter.to];
    const bool must_wait =
        letter.delay > Time() || (!held_.empty() && release >= held_.begin()->first);
    if (!must_wait) return actions_.push_back(send);
    release = std::max(release, now + letter.delay);
    held_.emplace(release, send);
  }

  std::unique_ptr<Participant> node_;
  NodeSetup setup_;
  CheaterSetup cheater_;
  std::vector<Running> behaviors_;
  std::vector<Action> actions_;
  std::multimap<Time, Send> held_;
  std::map<NodeId, Time> releases_;
  std::pair<Packet, Message> decoded_;
  std::pair<Message, Packet> encoded_;
  /// Honest nodes that are linked to this one, and have not evicted it.
  std::set<NodeId> listeners_;
  bool is_evicted_by_all_ = false;
  bool has_twin_ = false;
};

}  // namespace

std::unique_ptr<Scripted> make_scripted(const NodeSetup& setup, const Scenario& scenario,
                                        const CheaterSetup& cheater) {
  return std::make_unique<Cheater>(setup, scenario, cheater);
}

}  // namespace interpol
