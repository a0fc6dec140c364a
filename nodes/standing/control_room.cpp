#include "nodes/standing/control_room.h"

#include "formats/functions/function_file.h"
#include "formats/stored/query.h"
#include "nodes/report/report.h"

namespace interpol {

using Verb = Order::Verb;

void ControlRoom::obey(std::string_view text, const Reply& reply) try {
  const Order order = parse_order(text, plan_.scenario.nodes);
  if (order.verb == Verb::kStatus) return reply({{"out", status()}});
  if (is_stopping_ && order.verb != Verb::kStop) refuse("the cluster is stopping");
  if (order.verb == Verb::kEval) return evaluate(order.words, reply);
  if (order.verb == Verb::kStop) {
    // Once it is stopping, the front may be gone before a reply has left.
    reply({{"out", ""}});
    return stop();
  }
  order.verb <= Verb::kResume ? handle_process(order) : change_faults(order);
  reply({{"out", ""}});
} catch (const std::runtime_error& error) {
  reply({{"error", error.what()}});
}

void ControlRoom::evaluate(const Names& words, const Reply& reply) {
  const std::optional<Shape>& shape = plan_.data->shape;
  if (!shape) refuse("this cluster's work takes no inputs");
  if (words.size() > most_query_inputs(*shape))
    refuse("give at most {} at a time, or use interpol query",
           counted(most_query_inputs(*shape), "input"));
  ElementParser parser(*shape->field, plan_.data->input_range);
  Matrix inputs = shape->field->zeros(words.size(), shape->form.input_width());
  Names lines;
  for (const std::string& word : words) {
    located([&] { return quote(word); },
            [&] { parse_input(word, shape->form, parser, inputs.row(lines.size())); });
    lines.push_back(format_elements(inputs.row(lines.size())));
  }
  const auto answer = [lines, reply](ConstView /*w*/, std::span<const std::string> outputs) {
    std::string text;
    for (size_t i = 0; i < lines.size(); ++i) text += lines[i] + "\t" + outputs[i] + "\n";
    reply({{"out", text}});
  };
  if (!desk_.submit({std::move(inputs), answer})) refuse("too many queries are waiting");
}

void ControlRoom::handle_process(const Order& order) {
  if (crew_ == nullptr)
    refuse("this front did not start the nodes, so use your scheduler for that");
  if (order.verb == Verb::kPause || order.verb == Verb::kResume) {
    crew_->set_paused(order.node, order.verb == Verb::kPause);
  } else {
    crew_->kill(order.node);
  }
  look_at_crew();
  if (order.verb != Verb::kRestart) return;
  change_faults({Verb::kBehave, order.node, {}});
  crew_->restart(order.node);
  look_at_crew();
}

void ControlRoom::change_faults(const Order& order) {
  desk_.before_next_round([&](Round round) {
    if (order.verb == Verb::kCheat)
      faults_.cheat(order.node, order.words.front(), {order.words.begin() + 1, order.words.end()},
                    round);
    if (order.verb == Verb::kBehave) faults_.behave(order.node, round);
    if (order.verb == Verb::kPartition) faults_.partition(order.words, round);
    if (order.verb == Verb::kHeal) faults_.heal(round);
    write_file(rendezvous_.faults_path(), to_text(faults_.orders()), {.replace = true});
  });
}

void ControlRoom::look_at_crew() {
  if (crew_ == nullptr || is_stopping_) return;
  const std::vector<bool> is_up = crew_->look();
  if (is_up == was_up_) return;
  desk_.before_next_round([&](Round round) {
    for (NodeId node = 0; node < is_up.size(); ++node) {
      if (is_up[node] == was_up_[node]) continue;
      is_up[node] ? faults_.end_outage(node, round) : faults_.begin_outage(node, round);
      monitor_.mark(is_up[node] ? "restarted" : "crashed", node, round);
    }
  });
  was_up_ = is_up;
}

void ControlRoom::stop() {
  look_at_crew();
  is_stopping_ = true;
  if (crew_ != nullptr) crew_->kill_paused();
  desk_.close();
}

Json ControlRoom::status() {
  look_at_crew();
  Json status = monitor_.status();
  for (Json& node : status["nodes"]) {
    node.update(crew_ != nullptr
                    ? crew_->describe(node["id"])
                    : Json{{"pid", nullptr}, {"state", "unknown"}, {"cpu_seconds", nullptr}});
    node["behaviors"] = faults_.behaviors_of(node["id"], status["round"]);
  }
  return status;
}

Json ControlRoom::view() {
  Json view = status();
  view.update(monitor_.history());
  view["partitions"] = describe_partitions(faults_.current());
  return view;
}

}  // namespace interpol
