#include "nodes/record/result.h"

#include <charconv>
#include "field/elements.h"
#include "formats/text/json.h"
#include "nodes/record/figures.h"
#include "nodes/record/seats.h"
#include "nodes/record/stories.h"

namespace interpol {
namespace {

constexpr int kResultFormat = 1;

// They can be most of a result, so they are written as text, with no JSON value for each number.
std::string outputs_text(const Run& run, const Outputs& outputs) {
  if (run.scenario.work->has_output_file()) return "null";
  std::string text = "[";
  for (const Output& output : outputs) {
    if (text.size() > 1) text += ',';
    if (run.facts.has_vector_outputs && output.elements().cols > 0) {
      text += "[\"" + format_elements(output.elements(), "\",\"") + "\"]";
    } else {
      text += output.empty() ? "null" : to_text(Json(output.text()));
    }
  }
  return text + "]";
}

OrderedJson node_json(const Run& run, const RunClock& clock, NodeId id) {
  const NodeRecord& record = run.nodes[id];
  const Usage usage = record.total();
  const bool is_measured = run.facts.engine == Engine::kCluster;
  OrderedJson node{{"id", id}};
  if (is_measured) node["pid"] = usage.pid == 0 ? OrderedJson() : OrderedJson(usage.pid);
  node["honest"] = run.scenario.is_honest(id);
  node["state"] = name_of(usage.state);
  const bool is_verifier = run.scenario.is_verifier(id);
  node["outputs"] = nullptr;
  if (const auto& tree = run.scenario.blocks.tree) {
    node["group"] = tree->group_of(id, 1) - run.scenario.nodes;
    node["peers"] = record.peers;
  }
  node["verdicts"] = OrderedJson::array();
  // A front has no share, and so no letter.
  for (size_t round = 0; is_verifier && round < record.rounds.size(); ++round)
    node["verdicts"].push_back(record.verdicts_in(round).substr(0, run.scenario.nodes));
  node["evicted"] = OrderedJson::array();
  for (const Evicted& event : record.evictions()) {
    node["evicted"].push_back(
        {{"node", event.peer}, {"round", event.round}, {"reason", describe(event.offence)}});
    if (const std::string function = function_of(event, run.scenario); !function.empty())
      node["evicted"].back()["function"] = function;
  }
  node["duration_ms"] =
      is_verifier ? OrderedJson(to_milliseconds(record.last_output())) : OrderedJson();
  node["lives"] = lives_json(record, clock);
  // A user's protocol does not tell which of its arrays are keys, or why it multiplies.
  const auto if_known = [&](uint64_t figure) {
    return run.scenario.protocol.pledges().is_transparent ? OrderedJson(figure) : OrderedJson();
  };
  node["recomputed_rows"] = if_known(record.recomputed_rows());
  node["multiplications"] = {{"setup", usage.setup_multiplications},
                             {"rounds", usage.round_multiplications}};
  if (is_measured) {
    node["cpu_seconds"] = {{"setup", usage.setup_seconds}, {"rounds", usage.round_seconds}};
    if (const auto shared = run.facts.details.find("launcher_seconds");
        shared != run.facts.details.end())
      node["cpu_seconds"]["launcher"] = shared->get<double>();
    node["peak_rss_bytes"] = usage.peak_rss_bytes;
  }
  node["bytes_sent"] = usage.bytes_sent;
  node["messages_sent"] = usage.messages_sent;
  node["storage_bytes"] = {{"block", usage.block_bytes},
                           {"keys", if_known(usage.key_bytes)},
                           {"archive", usage.archive_bytes}};
  return node;
}

// Most nodes have the outputs that all agree on, whose text is `agreed`.
std::string node_text(const Run& run, const Judgement& judgement, const RunClock& clock,
                      const std::string& agreed, NodeId id) {
  const Outputs& outputs = run.nodes[id].outputs;
  constexpr std::string_view kKey = "\"outputs\":";
  std::string text = to_text(node_json(run, clock, id));
  return text.replace(text.find(kKey) + kKey.size(), std::string_view("null").size(),
                      !run.scenario.is_verifier(id) ? "[]"
                      : outputs == judgement.agreed ? agreed
                                                    : outputs_text(run, outputs));
}

OrderedJson check_json(const Check& check) {
  return {{"status", kStatusNames.at(static_cast<size_t>(check.status))}, {"detail", check.detail}};
}

OrderedJson promises_json(const Checks& checks) {
  OrderedJson promises;
  for (size_t i = 0; i < kPromiseNames.size(); ++i)
    promises[std::string(kPromiseNames.at(i))] = check_json(checks.promises.at(i));
  for (size_t i = 0; i < kClauseNames.size(); ++i) {
    const ClauseCheck& check = checks.clauses.at(i);
    OrderedJson& clause = promises["bounded_harm"]["clauses"][std::string(kClauseNames.at(i))] =
        check_json(check);
    clause["applies"] = check.applies;
    if (check.ratio) clause["ratio"] = *check.ratio;
  }
  return promises;
}

OrderedJson harm_json(const Facts& facts, const Cost& cost) {
  const std::optional<Cost> control = facts.harm_terms ? facts.harm_terms->control : std::nullopt;
  const auto as_json = [](const Cost& each, bool has_time) {
    return OrderedJson{{"multiplications", static_cast<uint64_t>(each.work)},
                       {"bytes_sent", static_cast<uint64_t>(each.traffic)},
                       {"duration_ms", has_time ? OrderedJson(each.time_ms) : OrderedJson()}};
  };
  return {
      {"run", as_json(cost, true)},
      {"control", control ? as_json(*control, facts.engine == Engine::kSimulator) : OrderedJson()}};
}

}  // namespace

std::string format_result(const Run& run, const Judgement& judgement) {
  const Facts& facts = run.facts;
  Names failures;
  for (const Breach& breach : judgement.failures) failures.push_back(breach.detail);
  OrderedJson heading{{"format", kResultFormat},
                      {"engine", name_of(facts.engine)},
                      {"kernel", judgement.typical.kernel},
                      {"verdict", judgement.verdict},
                      {"failures", failures},
                      {"notes", facts.notes},
                      {"rows", facts.rows},
                      {"cols", facts.cols},
                      {"parities", facts.parities},
                      {"error_bound_log2", facts.error_bound_log2},
                      {"duration_ms", to_milliseconds(judgement.duration)},
                      {"answered_ms", to_milliseconds(judgement.answered)},
                      {"closing_ms", to_milliseconds(judgement.closing)},
                      {"outputs", nullptr},
                      {"wrong_outputs", judgement.wrong_outputs},
                      {"missing_outputs", judgement.missing_outputs},
                      {"promises", promises_json(judgement.checks)},
                      {"harm", harm_json(facts, judgement.cost)},
                      {"figures", OrderedJson(figures_of(run, judgement))}};
  if (!judgement.absences.empty() && run.scenario.blocks.is_coded())
    heading["spare_nodes"] = spare_nodes(run, judgement);
  if (OrderedJson more = run.scenario.work->result(run, judgement); !more.is_null())
    heading.update(more);
  // A line for each key and each node keeps a large result readable, and only one node in memory
  // twice.
  const std::string agreed = outputs_text(run, judgement.agreed);
  const RunClock clock(run, judgement);
  std::string text = "{\n";
  for (const auto& [key, value] : heading.items())
    text += fmt::format("  \"{}\": {},\n", key, key == "outputs" ? agreed : to_text(value));
  if (run.scenario.has_front)
    text += fmt::format("  \"front\": {},\n", node_text(run, judgement, clock, agreed,
                                                        static_cast<NodeId>(run.scenario.nodes)));
  text += "  \"nodes\": [";
  for (NodeId id = 0; id < run.scenario.nodes; ++id)
    text.append(id == 0 ? "\n    " : ",\n    ")
        .append(node_text(run, judgement, clock, agreed, id));
  text += "\n  ]\n}\n";
  return text;
}

std::string format_output_array(const Run& run, const Judgement& judgement) {
  const auto missing = std::ranges::find_if(judgement.agreed, &Output::empty);
  ByteWriter data;
  for (const Output& output : std::span(judgement.agreed.begin(), missing)) {
    const ConstView row = output.elements();
    for (size_t col = 0; col < row.cols; ++col) data.put(to_word(row.col(col)));
  }
  const size_t rows = missing - judgement.agreed.begin();
  std::string header =
      fmt::format("{{'descr': '<u8', 'fortran_order': False, 'shape': ({},{}), }}", rows,
                  run.facts.has_vector_outputs ? fmt::format(" {}", run.facts.rows) : "");
  // With the ten bytes before it, the header fills 128.
  header.resize(117, ' ');
  return std::string("\x93NUMPY\1\0\x76\0", 10) + header + "\n" +
         std::string(as_text(data.bytes()));
}

}  // namespace interpol
