#include "nodes/standing/monitor.h"

#include "scheme/cover_order.h"

namespace interpol {
namespace {

constexpr size_t kDecisionsKept = 12;
constexpr size_t kLongestDecision = 400;
constexpr size_t kSlowRoundsKept = 12;
constexpr size_t kMostAnnouncedAtOnce = 256;

}  // namespace

Monitor::Monitor(const Plan& plan, const Path& folder)
    : plan_(plan),
      front_(static_cast<NodeId>(plan.scenario.nodes)),
      rendezvous_(folder),
      peers_(plan.scenario.nodes),
      marks_(plan.settings.nodes()),
      queries_by_function_(std::max<size_t>(1, plan.data->offers.size())) {
  for (NodeId node = 0; node < front_; ++node) tails_.emplace_back(log_path(folder, node));
}

void Monitor::start(Round round, const NodeList& evicted) {
  const std::scoped_lock lock(mutex_);
  rounds_ = round;
  for (const NodeId node : evicted) {
    peers_[node].standing = "evicted";
    peers_[node].reason = "it was evicted before the ledger was resumed";
  }
}

void Monitor::mark(std::string_view kind, NodeId node, Round round) {
  const std::scoped_lock lock(mutex_);
  marks_.add(kind, node, round);
}

void Monitor::note(const Event& event) {
  const std::scoped_lock lock(mutex_);
  if (std::holds_alternative<RoundStarted>(event)) round_began_ = Clock::now();
  if (const auto* end = std::get_if<RoundFinished>(&event)) note_round(*end);
  if (const auto* late = std::get_if<LateShare>(&event))
    count_share(peers_[late->peer], late->round, late->passed ? kPassed : kFailed);
  if (std::holds_alternative<Waiting>(event)) is_waiting_ = true;
  if (std::string line = announcement_of(event);
      !line.empty() && announcements_.size() < kMostAnnouncedAtOnce)
    announcements_.push_back(std::move(line));
  const auto mark = mark_of(event, front_);
  if (!mark) return;
  marks_.add(mark->first, mark->second, round_of(event), reason_of(event));
  peers_[mark->second].reason = reason_of(event);
  peers_[mark->second].standing =
      std::holds_alternative<Readmitted>(event) ? "member" : mark->first;
  peers_[mark->second].is_arriving &= !std::holds_alternative<Readmitted>(event);
  hear(front_, event);
}

void Monitor::count_share(Peer& peer, Round round, char verdict) {
  if (verdict == kUnchecked || (verdict == kPassed && round < peer.next_counted)) return;
  ++(verdict == kPassed ? peer.passed : peer.failed);
  peer.next_counted = std::max(peer.next_counted, round + 1);
}

void Monitor::note_round(const RoundFinished& end) {
  is_waiting_ = false;
  if (end.outputs.empty()) return;
  rounds_ = end.round + 1;
  recomputed_rows_ += end.recomputed_rows;
  for (NodeId node = 0; node < front_; ++node) {
    count_share(peers_[node], end.round, end.verdicts[node]);
    if (end.verdicts[node] == kFailed) marks_.add("caught", node, end.round);
  }
  note_time(end);
  if (const auto blocks = plan_.data->block_numbers(); end.round < blocks.size())
    decisions_.push_front({std::to_string(blocks[end.round]),
                           end.outputs.front().text().substr(0, kLongestDecision)});
  if (decisions_.size() > kDecisionsKept) decisions_.pop_back();
  if (!plan_.data->offers.empty() || end.outputs.size() == 1) return;
  balances_.clear();
  for (const Output& balance : std::span(end.outputs).subspan(1))
    balances_.push_back(balance.text());
}

// Slow rounds teach nothing of what is usual, or one long fault would hide the next.
void Monitor::note_time(const RoundFinished& end) {
  const Holdup holdup = end.holdup.value_or(Holdup());
  const RoundAccount account{end.round,
                             Clock::now() - round_began_ + holdup.before_round,
                             plan_.data->offers.empty() ? 1 : end.outputs.size(),
                             holdup,
                             find_failures(end.verdicts, end.peers),
                             end.recomputed_rows};
  if (usual_.length == Time() && end.recomputed_rows == 0) usual_ = account;
  if (account.length <= kSlowFactor * usual_.length + std::chrono::milliseconds(20)) {
    usual_.length += (account.length - usual_.length) / 8;
    usual_.inputs = account.inputs;
    return;
  }
  const Json cause{holdup.longest.cause, holdup.longest.peers, account.failed, account.inputs};
  std::erase_if(slow_rounds_, [&](const Json& earlier) { return earlier["cause"] == cause; });
  slow_rounds_.push_front(
      {{"round", end.round}, {"cause", cause}, {"text", tell_round(account, usual_, "the front")}});
  if (slow_rounds_.size() > kSlowRoundsKept) slow_rounds_.pop_back();
}

// Each node evicts a peer once in each life, and few behaviours exist, so the stories stay short.
void Monitor::hear(NodeId recorder, const Event& event) {
  if (std::holds_alternative<Arrived>(event)) {
    peers_[recorder].has_joined = true;
    return;
  }
  if (const auto* failure = std::get_if<CannotJoin>(&event)) {
    peers_[recorder].obstacle = failure->obstacle;
    // An evicted node is left behind as a matter of course.
    if (peers_[recorder].standing != "evicted") announcements_.push_back(announcement_of(event));
    return;
  }
  const auto* cheat = std::get_if<Cheated>(&event);
  const NodeId subject = cheat != nullptr ? recorder : peer_of(event).value();
  if (subject >= front_ || (cheat == nullptr && !std::holds_alternative<Evicted>(event))) return;
  if (cheat != nullptr)
    marks_.add(mark_of(event, recorder)->first, recorder, cheat->round, reason_of(event));
  std::vector<Testimony>& told = peers_[subject].testimonies;
  const auto is_same = [&](const Testimony& earlier) {
    const auto* other = std::get_if<Cheated>(&earlier.second);
    return earlier.first == recorder &&
           (cheat == nullptr || (other != nullptr && other->behavior == cheat->behavior));
  };
  if (std::ranges::none_of(told, is_same)) told.emplace_back(recorder, event);
}

void Monitor::note_answer(size_t function, Clock::duration latency) {
  const std::scoped_lock lock(mutex_);
  ++queries_;
  ++queries_by_function_[last_function_ = function];
  latency_ms_ += to_milliseconds(latency);
}

void Monitor::read_logs() {
  for (NodeId node = 0; node < front_; ++node) {
    const std::vector<Event> news = tails_[node].read_news();
    const auto bytes = plan_.is_live ? rendezvous_.storage_of(node) : tails_[node].storage_bytes();
    const std::scoped_lock lock(mutex_);
    for (const Event& event : news) hear(node, event);
    peers_[node].storage_bytes = bytes;
  }
}

Names Monitor::catch_up() {
  read_logs();
  const std::scoped_lock lock(mutex_);
  return std::exchange(announcements_, {});
}

bool Monitor::is_evicted(NodeId node) const {
  const std::scoped_lock lock(mutex_);
  return peers_[node].standing == "evicted";
}

void Monitor::expect_arrival(NodeId node, bool is_newcomer) {
  // An arrival that is still unread belongs to the life that has ended.
  read_logs();
  const std::scoped_lock lock(mutex_);
  Peer& peer = peers_[node];
  peer.has_joined = false;
  peer.obstacle.reset();
  peer.is_arriving = is_newcomer || peer.standing != "evicted";
  if (!is_newcomer) return;
  peer.passed = peer.failed = 0;
  peer.testimonies.clear();
}

std::string Monitor::tell_arrival(const Peer& peer) {
  if (!peer.is_arriving) return "";
  if (peer.obstacle) return fmt::format("it cannot join, since {}", describe(*peer.obstacle));
  if (!peer.has_joined) return "it is starting, and fetching its part of the job";
  return peer.standing == "suspected"
             ? "it has arrived, and is on probation until some of its shares have been timely"
             : "";
}

NodeList Monitor::shard_holders() {
  read_logs();
  const std::scoped_lock lock(mutex_);
  return nodes_where(front_, [&](NodeId node) {
    return peers_[node].has_joined && peers_[node].standing != "evicted";
  });
}

Json Monitor::status() const {
  const std::scoped_lock lock(mutex_);
  const Blocks& blocks = plan_.settings.blocks;
  NodeList absent = all_nodes(front_);
  std::erase_if(absent, [&](NodeId node) { return peers_[node].standing == "member"; });
  const CoverOrder order(blocks);
  const Names& names = plan_.scenario.function_names;
  std::map<size_t, size_t> heights;
  Json functions = Json::array();
  for (size_t i = 0; i < names.size(); ++i) {
    const Shape& shape = plan_.data->offers[i].shape;
    ++heights[shape.rows];
    functions.push_back({{"name", names[i]},
                         {"form", shape.form.describe()},
                         {"queries", queries_by_function_[i]}});
  }
  if (names.empty()) heights[plan_.rows] = 1;
  Json nodes = Json::array();
  for (NodeId node = 0; node < front_; ++node) {
    const Peer& peer = peers_[node];
    size_t rows = 0;
    for (const auto& [height, count] :
         peer.standing == "member" ? heights : std::map<size_t, size_t>())
      rows += count * (blocks.height(node, height) +
                       (blocks.is_split() ? order.covered_rows(node, absent, height).size() : 0));
    nodes.push_back({{"id", node},
                     {"standing", peer.standing},
                     {"reason", peer.reason},
                     {"arrival", tell_arrival(peer)},
                     {"storage_bytes", peer.storage_bytes},
                     {"passed", peer.passed},
                     {"failed", peer.failed},
                     {"rows", rows}});
  }
  return {{"round", rounds_},
          {"waiting", is_waiting_},
          {"queries", queries_},
          {"functions", functions},
          {"last_function", names.empty() || queries_ == 0 ? Json() : Json(names[last_function_])},
          {"total_latency_ms", latency_ms_},
          {"recomputed_rows", recomputed_rows_},
          {"nodes", nodes}};
}

Json Monitor::history() const {
  const std::scoped_lock lock(mutex_);
  Json history{{"marks", marks_.list()},
               {"evictions", Json::array()},
               {"slowRounds", slow_rounds_},
               {"balances", balances_},
               {"decisions", decisions_}};
  for (NodeId node = 0; node < front_; ++node) {
    if (peers_[node].standing == "evicted" && !peers_[node].testimonies.empty())
      history["evictions"].push_back(
          {{"node", node}, {"story", tell_eviction(peers_[node].testimonies, plan_.scenario)}});
  }
  return history;
}

}  // namespace interpol
