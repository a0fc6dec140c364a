#include "nodes/standing/monitor.h"

#include "scheme/cover_order.h"

namespace interpol {
namespace {

constexpr Round kMostSteps = 200;
constexpr size_t kSlowRoundsKept = 12;
constexpr size_t kMostAnnouncedAtOnce = 256;

}  // namespace

Monitor::Monitor(const Plan& plan, const Path& folder)
    : plan_(plan),
      front_(static_cast<NodeId>(plan.scenario.nodes)),
      peers_(plan.scenario.nodes),
      queries_by_function_(std::max<size_t>(1, plan.data->offers.size())) {
  for (NodeId node = 0; node < front_; ++node) tails_.emplace_back(log_path(folder, node));
}

void Monitor::add_mark(std::string_view kind, NodeId node, Round round) {
  marks_.emplace(kind, node, round / step_ * step_);
}

void Monitor::mark(std::string_view kind, NodeId node, Round round) {
  const std::scoped_lock lock(mutex_);
  add_mark(kind, node, round);
}

void Monitor::note(const Event& event) {
  const std::scoped_lock lock(mutex_);
  if (std::holds_alternative<RoundStarted>(event)) round_began_ = Clock::now();
  if (const auto* end = std::get_if<RoundFinished>(&event)) note_round(*end);
  if (const auto* late = std::get_if<LateShare>(&event))
    ++(late->passed ? peers_[late->peer].passed : peers_[late->peer].failed);
  if (std::holds_alternative<Waiting>(event)) is_waiting_ = true;
  if (std::string line = announcement_of(event);
      !line.empty() && announcements_.size() < kMostAnnouncedAtOnce)
    announcements_.push_back(std::move(line));
  const auto mark = mark_of(event, front_);
  if (!mark) return;
  add_mark(mark->first, mark->second, round_of(event));
  peers_[mark->second].standing =
      std::holds_alternative<Readmitted>(event) ? "member" : mark->first;
  hear(front_, event);
}

void Monitor::note_round(const RoundFinished& end) {
  is_waiting_ = false;
  if (end.outputs.empty()) return;
  rounds_ = end.round + 1;
  recomputed_rows_ += end.recomputed_rows;
  if (rounds_ > step_ * uint64_t{kMostSteps}) {
    step_ *= 2;
    for (const auto& [kind, node, round] : std::exchange(marks_, {})) add_mark(kind, node, round);
  }
  for (NodeId node = 0; node < front_; ++node) {
    peers_[node].passed += end.verdicts[node] == kPassed ? 1 : 0;
    peers_[node].failed += end.verdicts[node] == kFailed ? 1 : 0;
    if (end.verdicts[node] == kFailed) add_mark("caught", node, end.round);
  }
  const double milliseconds = to_milliseconds(Clock::now() - round_began_);
  if (milliseconds > 4 * usual_ms_ + 20)
    slow_rounds_.push_front({{"round", end.round},
                             {"milliseconds", milliseconds},
                             {"awaited", name_nodes(end.awaited)}});
  if (slow_rounds_.size() > kSlowRoundsKept) slow_rounds_.pop_back();
  usual_ms_ += (std::min(milliseconds, 2 * usual_ms_ + 20) - usual_ms_) / 8;
}

// Each node evicts a peer once in each life, and few behaviours exist, so the stories stay short.
void Monitor::hear(NodeId recorder, const Event& event) {
  if (std::holds_alternative<CannotJoin>(event))
    return announcements_.push_back(announcement_of(event));
  const auto* cheat = std::get_if<Cheated>(&event);
  const NodeId subject = cheat != nullptr ? recorder : peer_of(event).value();
  if (subject >= front_ || (cheat == nullptr && !std::holds_alternative<Evicted>(event))) return;
  if (cheat != nullptr) add_mark(mark_of(event, recorder)->first, recorder, cheat->round);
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

Names Monitor::catch_up() {
  for (NodeId node = 0; node < front_; ++node) {
    const std::vector<Event> news = tails_[node].read_news();
    const std::scoped_lock lock(mutex_);
    for (const Event& event : news) hear(node, event);
  }
  const std::scoped_lock lock(mutex_);
  return std::exchange(announcements_, {});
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
  Json history{{"step", step_},
               {"marks", Json::array()},
               {"evictions", Json::array()},
               {"slowRounds", slow_rounds_}};
  for (const auto& [kind, node, round] : marks_)
    history["marks"].push_back({{"kind", kind}, {"node", node}, {"round", round}});
  for (NodeId node = 0; node < front_; ++node) {
    if (peers_[node].standing == "evicted")
      history["evictions"].push_back(
          {{"node", node}, {"story", tell_eviction(peers_[node].testimonies, plan_.scenario)}});
  }
  return history;
}

}  // namespace interpol
