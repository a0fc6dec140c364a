#pragma once

#include "protocol/keeper.h"
#include "protocol/table/decoder.h"
#include "protocol/table/lookup.h"

namespace interpol {

/// Decides what a node does while an exchange lacks K right peers. The node cannot compute what is
/// missing, so it keeps asking, each time after a longer pause.
class Stall {
 public:
  Stall(const TableContext& context, const Lookup& lookup, Requests& requests, Decoder& decoder)
      : context_(context), lookup_(lookup), requests_(requests), decoder_(decoder) {}

  void begin_exchange() {
    due_.reset();
    timeouts_ = 0;
    next_asking_ = 0;
  }

  /// Whether K nodes are known to be near the open round. A smaller group may get through blocks by
  /// luck, but must not go so far that the others could no longer catch up with it.
  bool has_quorum() const {
    return count([&](NodeId node) { return is_near(node); }) >= context_.blocks.data_blocks;
  }

  /// The peers that have sent no right column of the first missing stripe. With no stripe missing,
  /// they are the peers that the quorum lacks.
  NodeList lacking() const {
    const RowList& slots = lookup_.slots();
    const auto missing =
        std::ranges::find_if(slots, [&](uint32_t slot) { return lookup_.lacks(slot); });
    return nodes_where(context_.blocks.nodes, [&](NodeId node) {
      return missing == slots.end()
                 ? !is_near(node)
                 : decoder_.wants(round(), context_.slot_of(context_.stripe_of(*missing), node));
    });
  }

  Keeper::Step step() {
    const Peers& peers = context_.peers;
    const Time now = context_.waiter.now();
    const bool is_first = !due_;
    if (is_first) due_ = now + context_.retry_time();
    const bool is_overdue = context_.waiter.heard_until() >= *due_;
    if (const std::optional<Anchor> anchor = anchor_to_rejoin(is_overdue))
      return Keeper::LeftBehind{*anchor};
    // In a standing cluster the operator may yet fill a seat.
    if (!context_.setup.job.feed->is_open_ended() &&
        count([&](NodeId node) { return peers.has_left(node); }) > context_.spare_nodes())
      return Keeper::Done();
    decoder_.ask_those_gone_on();
    if (is_first || (is_overdue && is_time_to_ask())) ask_again(is_overdue);
    if (!is_overdue) return Keeper::Awaiting{*due_};
    timeouts_ += pause();
    due_ = now + pause() * context_.retry_time();
    return Keeper::Asked{timeouts_};
  }

 private:
  Round round() const { return context_.table.next_round(); }
  bool is_near(NodeId node) const {
    return node == context_.self ||
           context_.peers.reached(node) + Table::kMostLeadOverQuorum >= round();
  }
  /// In timeouts.
  Round pause() const {
    constexpr Round kLongestPause = 8;
    return std::clamp<Round>(timeouts_ / 4, 1, kLongestPause);
  }
  /// Answers may only be waiting in a slow link's queue, which each request makes longer. So the
  /// time between two askings doubles.
  bool is_time_to_ask() {
    constexpr Round kMostBetweenAskings = 256;
    if (timeouts_ < next_asking_) return false;
    next_asking_ = timeouts_ + std::min(timeouts_, kMostBetweenAskings);
    return true;
  }
  template <class Test>
  size_t count(const Test& test) const {
    return nodes_where(context_.blocks.nodes, test).size();
  }

  void ask_again(bool is_overdue) {
    for (NodeId peer = 0; peer < context_.blocks.nodes; ++peer) {
      if (is_overdue) decoder_.ask_again(peer);
      // A peer answers a request for nothing once it has come to the request's round.
      if (lookup_.is_complete()) requests_.send(peer, {round() - Table::kMostLeadOverQuorum});
    }
  }

  /// Peers' words only prompt the node to look. It gives up its state for a trusted anchor alone,
  /// and only if that is so far ahead that peers are forgetting the open round.
  std::optional<Anchor> anchor_to_rejoin(bool is_overdue) const {
    const size_t gone = count(
        [&](NodeId node) { return context_.peers.reached(node) > round() + Table::kRoundsKept; });
    if (!context_.settings.hands_over || (!is_overdue && gone <= context_.spare_nodes())) return {};
    const std::optional<Anchor> anchor = context_.setup.latest_anchor();
    return anchor && anchor->has_outrun(round()) ? anchor : std::nullopt;
  }

  const TableContext& context_;
  const Lookup& lookup_;
  Requests& requests_;
  Decoder& decoder_;
  /// When to look again. Empty until the exchange has stalled.
  std::optional<Time> due_;
  Round timeouts_ = 0;
  /// In timeouts since the stall began.
  Round next_asking_ = 0;
};

}  // namespace interpol
