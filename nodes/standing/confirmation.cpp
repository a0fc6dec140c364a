#include "nodes/standing/confirmation.h"

namespace interpol {
namespace {

std::string confirm_cheat(const Order& order, const Plan& plan, bool is_evicted) {
  const bool has_own_start = std::ranges::any_of(
      order.words, [](const std::string& word) { return word.starts_with("from_round"); });
  const std::string text =
      fmt::format("Node {} has the behavior {} from {} round on.", order.node,
                  quote(order.words.front()), has_own_start ? "that" : "the next");
  if (is_evicted) return text + " It is evicted, so nobody reads what it sends.";
  const Blocks& blocks = plan.settings.blocks;
  if (!plan.scenario.work->terms().needs_peers || !blocks.is_coded() ||
      order.node < blocks.data_blocks)
    return text;
  return text + fmt::format(
                    " It keeps a parity shard, so it sends columns only when a bucket must be "
                    "decoded. To bring that about, kill one of nodes 0 to {}.",
                    blocks.data_blocks - 1);
}

}  // namespace

std::string confirm(const Order& order, const Plan& plan, bool is_evicted) {
  const auto about_node = [&](std::string_view what) {
    return fmt::format("Node {} {}.", order.node, what);
  };
  const std::string stays_out =
      is_evicted ? fmt::format(
                       " It stays evicted, since proof evicts for good. To fill its seat, "
                       "give the order: replace {}",
                       order.node)
                 : "";
  switch (order.verb) {
    case Order::Verb::kKill:
      return about_node("is killed");
    case Order::Verb::kPause:
      return about_node("is paused");
    case Order::Verb::kResume:
      return about_node("is running again") + stays_out;
    case Order::Verb::kRestart:
      return about_node("has a fresh, honest process") + stays_out;
    case Order::Verb::kBehave:
      return about_node("is honest from the next round on") + stays_out;
    case Order::Verb::kReplace:
      return fmt::format("A newcomer is taking the seat of node {}.", order.node);
    case Order::Verb::kCheat:
      return confirm_cheat(order, plan, is_evicted);
    case Order::Verb::kPartition:
      return "The network is split from the next round on.";
    case Order::Verb::kHeal:
      return "The network is whole from the next round on.";
    case Order::Verb::kStop:
      return "The cluster is stopping.";
    case Order::Verb::kStatus:
    case Order::Verb::kEval:
      break;
  }
  return "";
}

}  // namespace interpol
