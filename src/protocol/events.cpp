#include "protocol/events.h"

#include "support/overloaded.h"

namespace interpol {

char verdict_on(NodeId peer, const Verdicts& verdicts, const NodeList& peers) {
  const auto found = std::ranges::lower_bound(peers, peer);
  if (!peers.empty() && (found == peers.end() || *found != peer)) return kUnchecked;
  const size_t place = peers.empty() ? peer : static_cast<size_t>(found - peers.begin());
  return place < verdicts.size() ? verdicts[place] : kUnchecked;
}

NodeList find_failures(const Verdicts& verdicts, const NodeList& peers) {
  NodeList failed;
  for (size_t place = verdicts.find(kFailed); place != std::string::npos;
       place = verdicts.find(kFailed, place + 1))
    failed.push_back(peers.empty() ? static_cast<NodeId>(place) : peers[place]);
  return failed;
}

Round round_of(const Event& event) {
  return std::visit([](const auto& each) { return each.round; }, event);
}

std::optional<NodeId> peer_of(const Event& event) {
  return std::visit(
      [](const auto& each) -> std::optional<NodeId> {
        if constexpr (requires { each.peer; }) return each.peer;
        return std::nullopt;
      },
      event);
}

std::string describe(const Offence& offence) {
  return std::visit(
      Overloaded{[](const BadShare& share) {
                   return fmt::format("a {} share{}", share.is_malformed ? "malformed" : "wrong",
                                      share.is_proof ? "" : " that cannot serve as evidence");
                 },
                 [](const UnreadableMessage&) { return std::string("an unreadable message"); },
                 [](const OwnRule&) { return std::string("a reason of the protocol's own"); },
                 [](const ShownEvidence& shown) {
                   return fmt::format("evidence of a wrong share in round {}", shown.share_round);
                 },
                 [](const FalseEvidence& lie) {
                   return fmt::format("false evidence against node {}", lie.accused);
                 }},
      offence);
}

std::string_view describe(Lapse lapse) {
  switch (lapse) {
    case Lapse::kMissedDeadline:
      return "it missed the deadline";
    case Lapse::kWentOn:
      return "it went on without sending";
    case Lapse::kLinkDown:
      return "its link is down";
    case Lapse::kEvictedUs:
      return "it evicted this node";
    case Lapse::kFlooded:
      return "it sent more than an honest node would";
    case Lapse::kIsNew:
      return "a newcomer has taken its seat";
    case Lapse::kWithheldRows:
      return "it kept withholding rows that it should cover";
  }
  return {};
}

std::string_view describe(Obstacle obstacle) {
  switch (obstacle) {
    case Obstacle::kTooFewPeers:
      return "fewer than K right peers answered";
    case Obstacle::kWrongState:
      return "so many peers sent a wrong state that fewer than K are left";
    case Obstacle::kOtherDigest:
      return "its peers' state does not have the digest that it was given";
    case Obstacle::kTooLate:
      return "its peers have forgotten the round of the digest that it was given";
    case Obstacle::kWrongRoot:
      return "the state that has the digest that it was given does not have the chain's state root";
  }
  return {};
}

}  // namespace interpol
