#include "nodes/standing/order.h"

#include "formats/text/json.h"

namespace interpol {
namespace {

struct Syntax {
  std::string verb;
  /// For a message.
  std::string_view arguments;
  size_t least_words = 0;
  size_t most_words = 0;
};

// In the order of `Order::Verb`.
const std::vector<Syntax> kForms{{"status", ""},
                                 {"eval", " INPUT...", 1, SIZE_MAX},
                                 {"stop", ""},
                                 {"kill", " J"},
                                 {"restart", " J"},
                                 {"replace", " J [--force]", 0, 1},
                                 {"pause", " J"},
                                 {"resume", " J"},
                                 {"behave", " J"},
                                 {"cheat", " J BEHAVIOR [SETTING=VALUE]...", 1, 64},
                                 {"partition", " GROUP...", 1, 4096},
                                 {"heal", ""}};

}  // namespace

Order parse_order(std::string_view text, size_t nodes) {
  const Json list = parse_json(text);
  const std::vector<Value> items = Value(list).items();
  Names verbs;
  for (const Syntax& form : kForms) verbs.push_back(form.verb);
  if (items.empty()) refuse("say what to do: {}", join(verbs, ", "));
  Order order{static_cast<Order::Verb>(Value(list[0], "the order").choice(verbs)), 0, {}};
  const Syntax& form = kForms[static_cast<size_t>(order.verb)];
  const size_t first = form.arguments.starts_with(" J") ? 2 : 1;
  if (items.size() < first + form.least_words || items.size() - first > form.most_words)
    refuse("expected: {}{}", form.verb, form.arguments);
  if (first == 2) order.node = static_cast<NodeId>(Value(list[1], "the node").count(0, nodes - 1));
  for (const Value& item : std::span(items).subspan(first)) order.words.push_back(item.text());
  order.is_forced = order.verb == Order::Verb::kReplace && !order.words.empty();
  if (order.is_forced && order.words.front() != "--force")
    refuse("expected: {}{}", form.verb, form.arguments);
  return order;
}

}  // namespace interpol
