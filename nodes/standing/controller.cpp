#include "nodes/standing/controller.h"

#include "formats/functions/function_file.h"
#include "formats/stored/query.h"
#include "nodes/report/report.h"
#include "nodes/standing/confirmation.h"
#include "nodes/system/console.h"

namespace interpol {

using Verb = Order::Verb;

namespace {

Fault fault_of(const Order& order, Round round) {
  if (order.verb == Verb::kCheat)
    return Fault::cheat(order.node, order.words.front(),
                        {order.words.begin() + 1, order.words.end()}, round);
  if (order.verb == Verb::kPartition) return Fault::partition(order.words, round);
  return {order.verb == Verb::kBehave ? Fault::Kind::kBehave : Fault::Kind::kHeal, round,
          order.node};
}

}  // namespace

void Controller::resume(const std::vector<Fault>& earlier) {
  for (const Fault& fault : earlier) faults_.apply(fault);
  if (processes_ == nullptr) return;
  queue_.before_next_round([&](Round round) {
    std::vector<Fault> restarts;
    for (const NodeId node : all_nodes(plan_.scenario.nodes)) {
      for (const Fault::Kind kind : {Fault::Kind::kDown, Fault::Kind::kBehave, Fault::Kind::kUp})
        restarts.push_back({kind, round, node});
    }
    commit(restarts);
  });
}

void Controller::obey(std::string_view text, const Reply& reply) try {
  const Order order = parse_order(text, plan_.scenario.nodes);
  if (order.verb == Verb::kStatus) return reply({{"out", status()}});
  if (is_stopping_ && order.verb != Verb::kStop) refuse("the cluster is stopping");
  if (order.verb == Verb::kEval) return evaluate(order.words, reply);
  const Json done{{"out", ""}, {"said", confirm(order, plan_, monitor_.is_evicted(order.node))}};
  if (order.verb == Verb::kStop) {
    // Once it is stopping, the front may be gone before a reply has left.
    reply(done);
    return stop();
  }
  order.verb <= Verb::kResume
      ? handle_process(order)
      : queue_.before_next_round([&](Round round) { commit({fault_of(order, round)}); });
  reply(done);
} catch (const std::runtime_error& error) {
  reply({{"error", readable(error.what())},
         {"is_bad_input", dynamic_cast<const InputError*>(&error) != nullptr}});
}

void Controller::evaluate(const Names& given, const Reply& reply) {
  const bool is_named = !plan_.scenario.function_names.empty();
  const size_t function = plan_.data->find_offer(is_named ? given.front() : "");
  const Offer& offer = plan_.data->offers[function];
  const Shape& shape = offer.shape;
  const std::span words = std::span(given).subspan(is_named ? 1 : 0);
  if (words.empty()) refuse("give some inputs after the function's name");
  if (words.size() > most_query_inputs(shape))
    refuse("give at most {} at a time, or use interpol query",
           counted(most_query_inputs(shape), "input"));
  ElementParser parser(*shape.field, offer.input_range);
  Matrix inputs = shape.field->zeros(words.size(), shape.form.input_width());
  for (size_t i = 0; i < words.size(); ++i)
    located([&] { return quote(words[i]); },
            [&] { parse_input(words[i], shape.form, parser, inputs.row(i)); });
  const auto answer = [&shape, inputs, reply](ConstView w) {
    if (w.rows == 0)
      return reply({{"error", "too many shares were wrong or missing"}, {"is_bad_input", false}});
    const Matrix values = shape.workload()->decode(*shape.field, inputs, w);
    std::string text;
    for (size_t i = 0; i < w.rows; ++i)
      text += format_elements(inputs.row(i)) + "\t" + format_elements(values.row(i)) + "\n";
    reply({{"out", text}});
  };
  if (!queue_.submit({inputs, answer, function})) refuse("too many queries are waiting");
}

void Controller::handle_process(const Order& order) {
  if (processes_ == nullptr)
    refuse("this front did not start the nodes, so do that on their own machines");
  look_at_processes();
  const NodeId node = order.node;
  const bool is_pausing = order.verb == Verb::kPause || order.verb == Verb::kResume;
  if (is_pausing) processes_->expect_running(node);
  if (order.verb == Verb::kReplace && !order.is_forced) expect_table_survives(node);
  // All that can fail comes before a process is touched.
  const bool is_starting = order.verb == Verb::kRestart || order.verb == Verb::kReplace;
  const auto next = is_starting
                        ? std::optional(processes_->prepare(node, order.verb == Verb::kReplace))
                        : std::nullopt;
  const bool is_up = order.verb == Verb::kResume;
  queue_.before_next_round([&](Round round) {
    std::vector<Fault> faults{{is_up ? Fault::Kind::kUp : Fault::Kind::kDown, round, node}};
    if (is_starting) faults.push_back({Fault::Kind::kBehave, round, node});
    commit(faults);
    if (was_up_[node] != is_up) monitor_.mark(is_up ? "restarted" : "crashed", node, round);
    was_up_[node] = is_up;
  });
  is_pausing ? processes_->set_paused(node, !is_up) : processes_->kill(node);
  if (is_starting) monitor_.expect_arrival(node, order.verb == Verb::kReplace);
  if (next) processes_->restart(node, *next);
  if (next && client_ != nullptr) client_->chain.stir();
  look_at_processes();
}

// A killed node's stored table may be too old to help, so only running nodes count.
void Controller::expect_table_survives(NodeId replaced) {
  if (!plan_.settings.hands_over) return;
  NodeList holders = monitor_.shard_holders();
  const Round round = monitor_.status()["round"];
  std::erase_if(holders, [&](NodeId node) {
    return node == replaced || !processes_->is_alive(node) ||
           !faults_.cheats_of(node, round).empty();
  });
  if (const size_t needed = plan_.settings.blocks.data_blocks; holders.size() < needed)
    refuse(
        "replacing node {} could lose the ledger's state: the table needs K = {} honest nodes that "
        "are running and have joined, and {} would be left. Restart the others or let them join "
        "first, or add --force",
        replaced, needed, holders.size());
}

void Controller::write_down(const std::vector<Fault>& faults) {
  std::vector<Fault> all = unwritten_;
  all.insert(all.end(), faults.begin(), faults.end());
  journal_.add_faults(all);
  unwritten_.clear();
}

void Controller::commit(const std::vector<Fault>& faults) {
  for (const Fault& fault : faults) faults_.expect_possible(fault);
  write_down(faults);
  for (const Fault& fault : faults) faults_.apply(fault);
}

void Controller::take_in(const Fault& fault) {
  unwritten_.push_back(fault);
  faults_.apply(fault);
  if (fault.kind != Fault::Kind::kCheat)
    monitor_.mark(fault.kind == Fault::Kind::kUp ? "restarted" : "crashed", fault.node,
                  fault.round);
}

// A worker on another machine may lie with no script. The replay gets a script for that lie, or the
// result would call the worker honest, and its eviction a broken promise.
void Controller::look_at_crew() {
  for (const Fault& fault : crew_->take_faults()) {
    if (fault.kind == Fault::Kind::kCheat) {
      if (!std::ranges::binary_search(faults_.current().truthful_nodes(), fault.node)) continue;
      tell(fmt::format("note: node {} gave a wrong share in round {}, which no script had ordered",
                       fault.node, fault.round));
    }
    take_in(fault);
  }
}

void Controller::look_at_processes() {
  if (crew_ != nullptr) look_at_crew();
  if (const std::vector<bool> is_up =
          processes_ == nullptr || is_stopping_ ? was_up_ : processes_->look();
      is_up != was_up_) {
    queue_.before_next_round([&](Round round) {
      for (NodeId node = 0; node < is_up.size(); ++node) {
        if (is_up[node] != was_up_[node])
          take_in({is_up[node] ? Fault::Kind::kUp : Fault::Kind::kDown, round, node});
      }
    });
    was_up_ = is_up;
  }
  try {
    if (!unwritten_.empty()) write_down({});
  } catch (const EnvironmentError&) {
    // It has happened all the same, so the next look tries again.
    return;
  }
}

void Controller::stop() {
  look_at_processes();
  is_stopping_ = true;
  if (processes_ != nullptr) processes_->kill_paused();
  if (client_ != nullptr) client_->close();
  queue_.close();
}

Json Controller::status() {
  look_at_processes();
  Json status = monitor_.status();
  if (client_ != nullptr) status["chain"] = client_->chain.view();
  for (Json& node : status["nodes"]) {
    node.update(processes_ != nullptr ? processes_->describe(node["id"])
                : crew_ != nullptr
                    ? crew_->describe(node["id"])
                    : Json{{"pid", nullptr}, {"state", "unknown"}, {"cpu_seconds", nullptr}});
    node["behaviors"] = Json::array();
    node["cheats"] = faults_.cheats_of(node["id"], status["round"]);
    for (Json& cheat : node["cheats"]) {
      node["behaviors"].push_back(cheat["behavior"]);
      cheat.erase("nodes");
    }
  }
  return status;
}

Json Controller::view() {
  Json view = status();
  view.update(monitor_.history());
  view["partitions"] = describe_partitions(faults_.current());
  return view;
}

}  // namespace interpol
