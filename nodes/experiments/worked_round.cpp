#include <map>
#include "field/elements.h"
#include "field/integers.h"
#include "formats/text/json.h"
#include "nodes/engines/engine.h"
#include "nodes/experiments/explain.h"
#include "protocol/serving/stored_rows.h"
#include "protocol/wire/messages.h"
#include "scheme/check.h"

namespace interpol {
namespace {

constexpr size_t kLongestSide = 16;

std::string list_of(ConstView row) {
  return "(" + join(Json(split(format_elements(row), ',')), ", ") + ")";
}

std::string table_of(const std::string& name, ConstView matrix) {
  std::string text;
  for (size_t row = 0; row < matrix.rows; ++row)
    text += fmt::format("    {} {}\n", row == 0 ? name + " =" : "   ", list_of(matrix.row(row)));
  return text;
}

// Such as "3·5 + 2·7 = 29", for each row.
std::string sums_of(const Field& field, const std::string& name, ConstView rows, ConstView vector) {
  const Matrix sums = field.dots(rows, vector);
  std::string text;
  for (size_t row = 0; row < rows.rows; ++row) {
    Names terms;
    for (size_t col = 0; col < rows.cols; ++col)
      terms.push_back(format_elements(rows.at(row, col)) + "·" + format_elements(vector.col(col)));
    text += fmt::format("    {} {} = {}\n", row == 0 ? name + ":" : "   ", join(terms, " + "),
                        format_elements(sums.at(0, row)));
  }
  return text;
}

std::pair<Round, NodeId> first_catch(const Run& run, const NodeList& witnesses,
                                     std::optional<Round> only) {
  for (Round round = only.value_or(0); round <= only.value_or(run.facts.dimensions.rounds - 1);
       ++round) {
    for (const NodeId node : witnesses) {
      if (run.nodes[node].rounds[round].verdicts.find(kFailed) != std::string::npos)
        return {round, node};
    }
  }
  return {only.value_or(0), witnesses.front()};
}

// The run is simulated again, to see the shares. A simulated node's Λ follows from the seed.
class WorkedRound {
 public:
  WorkedRound(const Plan& plan, Round round, NodeId node)
      : plan_(plan),
        field_(*plan.data->field),
        job_(plan.make_job()),
        delta_(job_.delta_of(round)),
        stored_(field_, delta_, plan.settings.blocks),
        round_(round),
        node_(node),
        z_(delta_.expand(field_, round)),
        lambda_(field_.zeros(plan.settings.parities, 0)) {
    SeededRandom secrets = simulated_secrets(plan.scenario, node, 0);
    extend_lambda(field_, secrets, plan.settings.blocks.slot_count(plan.rows), lambda_);
    EngineOptions options;
    options.on_packet = [&](NodeId from, NodeId to, const Bytes& packet) {
      const auto message =
          to == node ? decode_as<msg::Share>(packet, plan.settings.nodes()) : std::nullopt;
      if (message && message->round == round) shares_.emplace(from, message->share);
    };
    record_ = simulate(plan, options)[node];
  }

  std::string write() {
    std::string text =
        fmt::format("Round {}, as node {} saw it. All arithmetic is {}.\n\n", round_, node_,
                    field_.info().is_prime ? "modulo " + to_decimal(order_of(field_))
                                           : "in " + field_.info().name);
    Matrix delta = field_.zeros(plan_.rows, plan_.cols);
    for (size_t row = 0; row < plan_.rows; ++row) delta_.read_row(row, delta.row(row));
    const std::optional<Matrix> u = delta_.weights(field_, round_);
    text += fmt::format("The {} the matrix Δ, whose rows are dealt to the nodes.\n{}",
                        u ? "coefficients make" : "job is", table_of("Δ", delta));
    const Matrix inputs = job_.feed->inputs(round_);
    for (size_t input = 0; input < z_.rows(); ++input) {
      const ConstView x = inputs.row(input);
      text += u ? fmt::format("\nThe input is {}, and z has its powers: z = {}.\n", list_of(x),
                              list_of(z_.row(input)))
                : fmt::format("\nThe input is z = {}.\n", list_of(x));
      text += "A node's share, w, is its rows of Δ times z.\n";
      if (plan_.settings.protocol.relays())
        text += "A node also checks the rows of its whole group, and passes them on as its own.\n";
      if (plan_.settings.protocol.has_keys())
        text += fmt::format(
            "For each peer, node {} has a secret random Λ, and Γ, which is Λ times that peer's "
            "rows. A right share has Λw = Γz.\n",
            node_);
      for (NodeId peer = 0; peer < plan_.scenario.nodes; ++peer) text += write_share(peer, input);
      const Matrix w = field_.dots(delta, z_.row(input));
      text += fmt::format("\nThe right shares together are Δz = {}.\n", list_of(w));
      if (u)
        text += "With u, the powers that stand before the rows, the value is uᵀΔz.\n" +
                sums_of(field_, " f", u->row(input), w);
      const Output& output = record_->outputs.at(plan_.data->batches.start(round_) + input);
      text +=
          fmt::format("Node {} output {}.\n", node_, output.empty() ? "nothing" : output.text());
    }
    return text;
  }

 private:
  Matrix rows_at(const RowList& slots) {
    RowBlock block(field_, {}, plan_.cols);
    stored_.for_each_chunk(slots,
                           [&](size_t /*first*/, const Rows& chunk) { block.append(chunk); });
    return Matrix(block.view().values);
  }

  std::string write_share(NodeId peer, size_t input) {
    const RowList own = plan_.settings.blocks.slots(peer, plan_.rows);
    if (peer == node_)
      return own.empty() ? ""
                         : fmt::format("\n  Node {} works out its own share.\n{}", peer,
                                       sums_of(field_, " w", rows_at(own), z_.row(input)));
    const auto found = shares_.find(peer);
    const auto& tree = plan_.settings.blocks.tree;
    const bool is_owed =
        tree ? tree->level_between(peer, node_) == 0 && !own.empty() : !own.empty();
    if (found == shares_.end())
      return !is_owed ? "" : fmt::format("\n  No share came from node {}.\n", peer);
    const std::optional<ConstView> values = stored_.values_of(peer, *found->second);
    if (!values) return fmt::format("\n  Node {} sent a malformed share.\n", peer);
    const RowList slots = slots_of(plan_.settings.blocks, peer, *found->second);
    if (slots.empty()) return "";
    const ConstView w = values->row(input);
    const Matrix rows = rows_at(slots);
    const std::string text = fmt::format("\n  Node {} sent w = {}, for these rows.\n{}", peer,
                                         list_of(w), table_of("Δ", rows));
    const Matrix right = field_.dots(rows, z_.row(input));
    const std::string truth =
        equal(right, w) ? "" : fmt::format(" The right share is {}.", list_of(right));
    if (!plan_.settings.protocol.has_keys())
      return text + "    This protocol has no keys to check it with." + truth + "\n";
    const Matrix lambda = gather_columns(lambda_, slots);
    const Matrix gamma = field_.product(lambda, rows);
    const bool passes = passes_check(field_, lambda, gamma, z_.row(input), w);
    return text + table_of("Λ", lambda) + table_of("Γ", gamma) + sums_of(field_, "Λw", lambda, w) +
           sums_of(field_, "Γz", gamma, z_.row(input)) +
           (passes ? "    The two sides agree, so the share passes."
                   : "    The two sides differ, so the lie is caught.") +
           truth + "\n";
  }

  const Plan& plan_;
  const Field& field_;
  Job job_;
  Delta& delta_;
  StoredRows stored_;
  Round round_;
  NodeId node_;
  Matrix z_;
  Matrix lambda_;
  std::map<NodeId, SharePtr> shares_;
  std::optional<NodeRecord> record_;
};

}  // namespace

std::string work_round(const Run& run, const Judgement& judgement, std::optional<Round> round,
                       std::optional<NodeId> node) {
  const Facts& facts = run.facts;
  const auto because = [](const std::string& reason) {
    return "No round is worked with its numbers, because " + reason + ".\n";
  };
  if (facts.engine != Engine::kSimulator)
    return because(
        "a real node's key never leaves it; run the scenario with --engine sim for that");
  if (std::max({facts.rows, facts.cols, facts.parities, run.scenario.nodes,
                facts.dimensions.batches.largest()}) > kLongestSide)
    return because(
        fmt::format("that needs at most {} rows, columns, parities, nodes and inputs in a round",
                    kLongestSide));
  if (!run.scenario.protocol.pledges().is_transparent)
    return because("a protocol of your own has keys of its own");
  if (run.scenario.function_names.size() > 1) return because("there are many functions");
  if (judgement.honest.empty()) return because("no node is honest");
  try {
    expect_allowed(run.scenario);
    Notes notes;
    const Plan plan = make_plan(run.scenario, notes);
    if (plan.data->make_feed()->is_ordered())
      return because("a ledger's Δ changes from round to round");
    const bool is_witness = node && std::ranges::binary_search(judgement.honest, *node);
    const auto [chosen, witness] =
        first_catch(run, is_witness ? NodeList{*node} : judgement.honest, round);
    return WorkedRound(plan, chosen, witness).write();
  } catch (const InputError& error) {
    return because(std::string("it cannot be simulated again: ") + error.what());
  }
}

}  // namespace interpol
