// Each file in transcripts/ is a script: a command, a line of ----, what the nodes then do, and a
// blank line. Lines that start with # are comments. To write the expected parts afresh, run this
// with INTERPOL_REWRITE=1, and read the difference.
//
//   cluster KEY=VALUE...   three nodes with a row each and two rounds, changed as --set would
//   table KEY=VALUE...     four nodes with a table of two stripes and one block, changed likewise
//   step J...              these nodes work until they must wait
//   deliver FROM TO        hands over what is on that link; * stands for every node
//   drop FROM TO           loses it instead
//   disconnect J           node J stops, and all others see its link go down
//   replace J              a newcomer takes the seat, with the anchor of the node before it
//   wait MS                time passes
//   feed N                 only N rounds have their inputs so far
//   settle                 steps and delivers until nothing happens
//   quietly COMMAND        does that, and shows nothing of it
#include <fmt/ranges.h>

#include <sstream>

#include "helpers/common.h"
#include "helpers/generated.h"
#include "helpers/participant.h"
#include "helpers/simulation.h"
#include "nodes/record/log.h"
#include "support/overloaded.h"

using namespace interpol;

namespace {

std::string show(const Message& message) {
  const auto [type, round] = header_of(message);
  std::string text = fmt::format("{} {}", name_of(type), round);
  const auto add = [&](std::string_view label, const auto& list) {
    if (!list.empty()) text += fmt::format(", {} {}", label, fmt::join(list, " "));
  };
  std::visit(
      [&](const auto& kind) {
        if constexpr (requires { kind.accused; }) add("against", NodeList{kind.accused});
        if constexpr (requires { kind.proven; }) add("can prove", kind.proven);
        if constexpr (requires { kind.absent; }) add("leaves out", kind.absent);
      },
      message);
  const auto add_slots =
      Overloaded{[&](const msg::Fetch& request) { add("slots", request.slots); },
                 [&](const msg::StateRequest& request) { add("slots", request.slots); },
                 [&](const msg::Columns& answer) { add("slots", answer.share->covered); },
                 [&](const msg::State& answer) {
                   text += answer.manifest.empty() ? "" : ", the manifest";
                   add("slots", answer.share->covered);
                 },
                 [](const auto& /*other*/) {}};
  std::visit(add_slots, message);
  if (const auto* share = std::get_if<msg::Share>(&message)) {
    add("covers rows", share->share->covered);
    if (share->supplement) add("adds rows", share->supplement->rows);
  }
  return text;
}

std::string show(const Event& event) {
  return std::visit(
      Overloaded{
          [](const RoundStarted& start) {
            return fmt::format("starts round {}, serving {}", start.round,
                               counted(start.served_rows, "row"));
          },
          [](const RoundFinished& end) {
            return fmt::format("outputs {} in round {}, verdicts {}, recomputed {}",
                               test::text_of(end.outputs), end.round, end.verdicts,
                               end.recomputed_rows);
          },
          [](const RoundsSkipped& skip) {
            return fmt::format("puts off {} from round {}", counted(skip.count, "round"),
                               skip.round);
          },
          [](const LateShare& late) {
            return fmt::format("{} node {}'s late share {}", late.passed ? "passes" : "fails",
                               late.peer, late.round);
          },
          [](const Evicted& out) {
            return fmt::format("evicts node {} for {}", out.peer, describe(out.offence));
          },
          [](const Suspected& out) {
            return fmt::format("suspects node {}: {}", out.peer, describe(out.lapse));
          },
          [](const Waiting& wait) { return fmt::format("waits in round {}", wait.round); },
          [](const Readmitted& back) { return fmt::format("takes node {} back", back.peer); },
          [](const Arrived& start) { return fmt::format("arrives in round {}", start.round); },
          [](const CannotJoin& end) { return fmt::format("cannot join in round {}", end.round); },
          [](const Entered&) { return std::string("enters"); },
          [](const Left&) { return std::string("leaves"); },
          [](const Cheated& cheat) { return "cheats: " + cheat.behavior; }},
      event);
}

// Its inputs come one round at a time, as a standing cluster's do.
class SlowFeed final : public Feed {
 public:
  explicit SlowFeed(std::unique_ptr<Feed> all) : Feed(all->outline()), all_(std::move(all)) {}

  void let_through(Round count) {
    outline_.rounds = count;
    outline_.is_open_ended = count < all_->rounds();
  }
  size_t batch(Round round) const override { return all_->batch(round); }
  Matrix inputs(Round round) const override {
    REQUIRE(round < rounds());
    return all_->inputs(round);
  }

 private:
  std::unique_ptr<Feed> all_;
};

// f(x) = 1 + 2x + … + 6x⁵ is 21 at 1, 321 at 2, 2005 at 3 and 7737 at 4.
const std::map<std::string, std::string> kScenarios{
    {"cluster", R"({"polynomial": {"coefficients": [1, 2, 3, 4, 5, 6]}, "rows": 3,
        "inputs": {"values": [1, 2]}, "nodes": 3, "timeout_ms": 1000})"},
    {"table", R"({"nodes": 4, "data_blocks": 3, "timeout_ms": 1000, "ledger": {"store": "table",
        "transactions": {"synthetic": {"accounts": 110, "blocks": 1, "per_block": 3}}}})"}};

class Cluster {
 public:
  Cluster(const std::string& scenario, const Names& overrides)
      : plan_(test::plan_of(scenario, overrides)) {
    for (NodeId id = 0; id < plan_.scenario.nodes; ++id) nodes_.push_back(make_node(id, nullptr));
    is_done_.resize(nodes_.size());
  }

  std::string obey(const Names& words) {
    const std::string& command = words[0];
    if (command == "step") {
      for (const std::string& word : std::span(words).subspan(1)) step(std::stoi(word));
    } else if (command == "deliver" || command == "drop") {
      move_mail(words.at(1), words.at(2), command == "deliver");
    } else if (command == "disconnect") {
      for (const auto& node : nodes_) node->handle_link(std::stoi(words.at(1)), false);
      is_done_.at(std::stoi(words.at(1))) = true;
    } else if (command == "replace") {
      replace(std::stoi(words.at(1)));
    } else if (command == "quietly") {
      obey({words.begin() + 1, words.end()});
    } else if (command == "wait") {
      now_ += from_milliseconds(std::stod(words.at(1)));
    } else if (command == "feed") {
      rounds_fed_ = std::stoi(words.at(1));
      for (const Job& job : jobs_) dynamic_cast<SlowFeed&>(*job.feed).let_through(*rounds_fed_);
    } else {
      REQUIRE(command == "settle");
      do {
        move_mail("*", "*", true);
        for (NodeId id = 0; id < nodes_.size(); ++id) step(id);
      } while (!links_.empty());
    }
    return text_.empty() ? "ok\n" : std::exchange(text_, {});
  }

 private:
  std::unique_ptr<Participant> make_node(NodeId id, const Arrival* arrival) {
    auto feed = std::make_unique<SlowFeed>(plan_.data->make_feed());
    if (rounds_fed_) feed->let_through(*rounds_fed_);
    Job& job = jobs_.emplace_back(Job{std::move(feed)});
    plan_.data->add_stores(job, nullptr);
    auto node = make_participant(
        {id, plan_.settings, *plan_.data->field, job,
         identities_.emplace_back(Identity::modelled(id)), roster_, random_, arrival},
        plan_.scenario, {});
    node->prepare();
    return node;
  }

  void replace(NodeId seat) {
    const Anchor anchor = nodes_.at(seat - 1)->anchor().value();
    arrival_ = {anchor.round, anchor};
    nodes_[seat] = make_node(seat, &arrival_);
    for (NodeId peer = 0; peer < nodes_.size(); ++peer) {
      nodes_[peer]->handle_arrival(seat, 1);
      if (is_done_[peer]) nodes_[seat]->handle_link(peer, false);
    }
  }

  void move_mail(const std::string& from, const std::string& to, bool arrives) {
    std::erase_if(links_, [&](const std::pair<NodeId, Send>& entry) {
      const auto& [sender, send] = entry;
      const bool is_meant =
          (from == "*" || std::stoi(from) == sender) && (to == "*" || std::stoi(to) == send.to);
      if (is_meant && arrives && !is_done_[send.to])
        nodes_[send.to]->handle_packet(now_, sender, send.packet);
      return is_meant;
    });
  }

  void step(NodeId id) {
    Participant& node = *nodes_[id];
    for (bool is_busy = !is_done_[id]; is_busy && !node.done();) {
      node.handle_timeout(now_);
      is_busy = node.advance(now_) || node.poll_deadline().value_or(Time::max()) <= now_;
      write(id, node.take_actions());
    }
    if (node.done() && !is_done_[id]) text_ += fmt::format("{} is done\n", id);
    is_done_[id] = node.done();
  }

  // One message to several peers takes one line.
  void write(NodeId id, const std::vector<Action>& actions) {
    std::string last;
    for (const Action& action : actions) {
      if (const auto* event = std::get_if<Event>(&action))
        text_ += fmt::format("{} {}\n", id, last = show(*event));
      const auto* send = std::get_if<Send>(&action);
      if (send == nullptr) continue;
      links_.emplace_back(id, *send);
      const std::string message = show(decode(*send->packet, nodes_.size()).value());
      if (std::exchange(last, message) == message) {
        text_.insert(text_.rfind(": "), fmt::format(" {}", send->to));
      } else {
        text_ += fmt::format("{} -> {}: {}\n", id, send->to, message);
      }
    }
  }

  Plan plan_;
  std::deque<Job> jobs_;
  std::optional<Round> rounds_fed_;
  Arrival arrival_;
  Roster roster_ = Roster::modelled();
  SeededRandom random_{"transcript", {}};
  std::deque<Identity> identities_;
  std::vector<std::unique_ptr<Participant>> nodes_;
  std::vector<bool> is_done_;
  std::vector<std::pair<NodeId, Send>> links_;
  Time now_{};
  std::string text_;
};

std::string perform(const std::string& script) {
  std::istringstream lines(script);
  std::optional<Cluster> cluster;
  std::string transcript;
  for (std::string line; std::getline(lines, line);) {
    transcript += line + "\n";
    if (line.empty() || line[0] == '#') continue;
    const std::vector<std::string_view> parts = split(line, ' ');
    const Names words(parts.begin(), parts.end());
    const bool is_first = kScenarios.contains(words[0]);
    if (is_first) cluster.emplace(kScenarios.at(words[0]), Names(words.begin() + 1, words.end()));
    transcript += "----\n" + (is_first ? "ok\n" : cluster.value().obey(words));
    while (std::getline(lines, line) && !line.empty()) {
    }
    if (lines) transcript += "\n";
  }
  return transcript;
}

}  // namespace

TEST_CASE("nodes do what the transcripts say") {
  size_t count = 0;
  for (const auto& entry :
       std::filesystem::directory_iterator(test::kSource / "tests/src/protocol/transcripts")) {
    test::check_is_fresh(entry, perform(test::content_of(entry)));
    ++count;
  }
  CHECK(count > 0);
}
