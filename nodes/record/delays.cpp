#include "nodes/record/delays.h"

#include "nodes/record/sheet.h"
#include "nodes/record/stories.h"

namespace interpol {
namespace {

std::string tell_awaited(const Awaited& awaited, Time time) {
  const std::string peers = name_nodes(awaited.peers);
  const std::string length = in_milliseconds(to_milliseconds(time));
  const std::string waited = "it waited " + length;
  switch (awaited.cause) {
    case Awaited::Cause::kShares:
      return fmt::format("{} for {}", waited, peers);
    case Awaited::Cause::kEvidence:
      return fmt::format("{} for evidence that {} had announced", waited, peers);
    case Awaited::Cause::kBuckets:
      return fmt::format("{} for the buckets of {}", waited, peers);
    case Awaited::Cause::kTooFewPeers:
      return fmt::format("it stalled for {}, with too few right peers: nothing right came from {}",
                         length, peers);
    case Awaited::Cause::kTrailingPeers:
      return fmt::format("{} for {} to catch up", waited, peers);
    case Awaited::Cause::kArrivals:
      return fmt::format("{} for {} to join and catch up", waited, peers);
    case Awaited::Cause::kCatchingUp:
      return "it was catching up, and waited " + length + " for what it had missed";
    case Awaited::Cause::kOtherGroups:
      return waited + " for the rows of other groups";
    case Awaited::Cause::kPeers:
      break;
  }
  return waited + " for its peers";
}

// A cause is named only if it took a third of the round.
std::string tell_holdup(const Holdup& holdup, Time length) {
  if (holdup.longest.cause != Awaited::Cause::kPeers && 3 * holdup.longest_time >= length)
    return tell_awaited(holdup.longest, holdup.longest_time);
  return 2 * holdup.waited >= length ? tell_awaited({}, holdup.waited)
                                     : "most of that went on its own work";
}

}  // namespace

std::string tell_delay(const RoundAccount& account, const RoundAccount& usual) {
  Names causes;
  const double size = static_cast<double>(account.inputs) / static_cast<double>(usual.inputs);
  if (size >= 2)
    causes.push_back(fmt::format("the round had {}, where a usual round has {}",
                                 counted(account.inputs, "input"), with_commas(usual.inputs)));
  // Some share of a large batch must come last, and its sender is not to blame for that.
  if (account.holdup && (size < 2 || account.length > kSlowFactor * size * usual.length))
    causes.push_back(tell_holdup(*account.holdup, account.length));
  if (!account.failed.empty()) causes.push_back(name_nodes(account.failed) + " failed the check");
  if (account.recomputed_rows > 0)
    causes.push_back("it recomputed " + counted(account.recomputed_rows, "row"));
  if (const auto& holdup = account.holdup;
      holdup && !holdup->arriving.empty() && holdup->longest.cause != Awaited::Cause::kArrivals)
    causes.push_back(fmt::format("meanwhile {} {} joining and catching up",
                                 name_nodes(holdup->arriving),
                                 holdup->arriving.size() == 1 ? "was" : "were"));
  if (!account.has_output)
    causes.emplace_back("it gave the round up, since too few peers were right");
  return causes.empty() ? "its log does not record what it waited for" : join(causes, "; ");
}

std::string tell_round(const RoundAccount& account, const RoundAccount& usual,
                       std::string_view who) {
  return fmt::format("Round {} took {} on {}: {}.", account.round,
                     in_milliseconds(to_milliseconds(account.length)), who,
                     tell_delay(account, usual));
}

RoundTimes::RoundTimes(const Run& run, NodeList nodes) : run_(run), nodes_(std::move(nodes)) {
  std::vector<Spread> rounds = spreads();
  if (rounds.empty()) return;
  std::ranges::stable_sort(rounds, {}, &Spread::median);
  const Spread& quartile = rounds[rounds.size() / 4];
  usual_ = account_of({quartile.median, quartile.longest.round, quartile.longest.node});
}

std::vector<Spread> RoundTimes::spreads(size_t step) const {
  const size_t rounds = run_.facts.dimensions.rounds;
  std::vector<Spread> found;
  for (size_t first = 0; first < rounds; first += step) {
    std::vector<RoundSpan> spans;
    for (const NodeId node : nodes_) {
      for (size_t round = first; round < std::min(first + step, rounds); ++round) {
        if (const std::optional<Time> length = run_.nodes[node].rounds[round].length())
          spans.push_back({*length, static_cast<Round>(round), node});
      }
    }
    if (spans.empty()) continue;
    const RoundSpan longest = std::ranges::max(spans, {}, &RoundSpan::length);
    const auto middle = spans.begin() + std::ssize(spans) / 2;
    std::ranges::nth_element(spans, middle, {}, &RoundSpan::length);
    found.push_back({middle->length, longest});
  }
  return found;
}

std::vector<RoundSpan> RoundTimes::slow_rounds() const {
  std::vector<RoundSpan> slow;
  for (const Spread& spread : spreads()) {
    if (spread.longest.length > kSlowFactor * usual_.length) slow.push_back(spread.longest);
  }
  std::ranges::stable_sort(slow, std::greater(), &RoundSpan::length);
  return slow;
}

RoundAccount RoundTimes::account_of(const RoundSpan& span) const {
  const NodeRecord& node = run_.nodes[span.node];
  const RoundRecord& record = node.rounds[span.round];
  const Dimensions& sizes = run_.facts.dimensions;
  const size_t end = std::min(sizes.outputs, sizes.batches.start(span.round + 1));
  return {span.round,
          span.length,
          std::max<size_t>(1, end - std::min(end, sizes.batches.start(span.round))),
          record.holdup,
          node.failures_in(span.round),
          record.recomputed_rows,
          end == 0 || !node.outputs[end - 1].empty()};
}

std::string RoundTimes::cause_of(const RoundSpan& span) const {
  return tell_delay(account_of(span), usual_);
}

std::string RoundTimes::tell(const RoundSpan& span) const {
  const Scenario& scenario = run_.scenario;
  std::string text =
      tell_round(account_of(span), usual_,
                 name_participants({span.node}, static_cast<NodeId>(scenario.nodes)));
  for (const Partition& partition : scenario.network.partitions) {
    if (partition.rounds.contains(span.round))
      return text + fmt::format(" The network was split into {}.",
                                join(name_groups(partition, scenario.nodes), " | "));
  }
  return text;
}

}  // namespace interpol
