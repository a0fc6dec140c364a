#include "protocol/relay/gathering.h"

#include "support/invariant.h"

namespace interpol::relay {

bool agrees_with_own(const Workings& workings, const Share& share, ConstView values) {
  bool agrees = true;
  for_each_segment(workings, share, values, [&](Group group, ConstView part) {
    agrees = agrees && equal(part, workings.segment(share.round, group));
  });
  return agrees;
}

Gathering::Gathering(const NodeSetup& setup, Contacts& contacts, Workings& workings, Proofs& proofs)
    : self_(setup.self),
      settings_(setup.settings),
      tree_(*settings_.blocks.tree),
      contacts_(contacts),
      workings_(workings),
      proofs_(proofs) {}

void Gathering::begin(Round round) {
  round_ = round;
  level_ = 0;
  pieces_.clear();
  for (const Group sibling : tree_.all_siblings(self_)) {
    const Piece piece{.level = static_cast<uint8_t>(tree_.level_of(sibling))};
    if (workings_.rows(round, sibling).size() > 0)
      pieces_.emplace_hint(pieces_.end(), sibling, piece);
  }
}

bool Gathering::is_sure(Group group) const {
  const auto piece = pieces_.find(group);
  if (piece != pieces_.end()) return piece->second.state == State::kSure;
  return tree_.level_of(group) <= level_;
}

void Gathering::add(NodeId from, const Packet& packet, const Share& share, ConstView values) {
  const auto level = static_cast<uint8_t>(tree_.level_of(share.covered.front()));
  invariant(share.round == round_ && level >= level_, "a share is gathered only while it can help");
  const auto is_same_sender = [&](const Heard& each) { return each.from == from && each.packet; };
  if (std::cmp_greater_equal(std::ranges::count_if(heard_, is_same_sender), most_shares_at(level)))
    return;
  Heard& heard = heard_.emplace_back(Heard{.from = from, .level = level, .packet = packet});
  for_each_segment(workings_, share, values, [&](Group, ConstView) { ++heard.unused; });
  take(static_cast<uint32_t>(heard_.size() - 1), share, values);
}

void Gathering::take(uint32_t number, const Share& share, ConstView values) {
  for_each_segment(workings_, share, values, [&](Group group, ConstView part) {
    Piece& piece = pieces_.at(group);
    if (piece.state != State::kMissing) return;
    workings_.put(group, part);
    piece.state = State::kUnchecked;
    piece.share = number;
    --heard_[number].unused;
  });
}

void Gathering::empty(Piece& piece) {
  if (piece.share) ++heard_[*piece.share].unused;
  piece.share.reset();
  piece.state = State::kMissing;
}

size_t Gathering::compute(Group sibling) {
  Piece& piece = pieces_.at(sibling);
  empty(piece);
  workings_.compute(sibling);
  piece.state = State::kSure;
  return workings_.rows(round_, sibling).size();
}

size_t Gathering::count(State state) const {
  return std::ranges::count_if(pieces_, [&](const auto& each) {
    return each.second.level == level_ && each.second.state == state;
  });
}

std::vector<Group> Gathering::missing() const {
  std::vector<Group> found;
  for (const auto& [sibling, piece] : pieces_) {
    if (piece.level == level_ && piece.state == State::kMissing) found.push_back(sibling);
  }
  return found;
}

bool Gathering::is_complete() const { return count(State::kMissing) == 0; }

bool Gathering::has_half() const {
  return count(State::kUnchecked) >= std::max<size_t>(1, count(State::kMissing));
}

// The Λ of different rows are independent, so one check of the whole group is as sound as one for
// each of its parts.
bool Gathering::verify() {
  invariant(is_complete(), "a level is checked once it has all its segments");
  const bool passes_as_one = settings_.check == CheckMode::kCombined && !is_wary_ &&
                             count(State::kUnchecked) > 1 &&
                             workings_.passes(tree_.group_of(self_, level_ + 1));
  bool has_failed = false;
  for (auto& [sibling, piece] : pieces_) {
    if (piece.level != level_ || piece.state != State::kUnchecked) continue;
    if (passes_as_one || workings_.passes(sibling)) {
      piece.state = State::kSure;
    } else {
      has_failed = true;
      blame(piece.share.value());
    }
  }
  is_wary_ = has_failed;
  if (has_failed) return false;
  for (Heard& heard : heard_) {
    if (heard.level == level_) settle(heard);
  }
  ++level_;
  return true;
}

// The liar's other rows go too, so that it fails only once.
void Gathering::blame(uint32_t number) {
  heard_[number].verdict = kFailed;
  contacts_.evict(heard_[number].from, round_);
  drop(heard_[number].from);
}

void Gathering::drop(NodeId peer) {
  for (auto& [sibling, piece] : pieces_) {
    if (piece.state == State::kUnchecked && heard_[piece.share.value()].from == peer) empty(piece);
  }
  for (uint32_t number = 0; number < heard_.size(); ++number) {
    Heard& heard = heard_[number];
    if (heard.from == peer && heard.verdict != kFailed) heard.packet = nullptr;
    if (!heard.packet || heard.unused == 0 || heard.verdict == kFailed) continue;
    const SharePtr share = decode_as<msg::Share>(*heard.packet, settings_.nodes()).value().share;
    take(number, *share, workings_.values_of(heard.from, *share).value());
  }
}

// What went into w has passed its check. The rest is compared with w, so that a share that was not
// needed costs no arithmetic and is an offence all the same.
void Gathering::settle(Heard& heard) {
  const Packet packet = std::exchange(heard.packet, nullptr);
  if (!packet) return;
  if (heard.verdict == kUnchecked && heard.unused == 0) heard.verdict = kPassed;
  if (heard.verdict == kUnchecked && !contacts_.is_evicted(heard.from)) {
    const SharePtr share = decode_as<msg::Share>(*packet, settings_.nodes()).value().share;
    const bool is_right =
        agrees_with_own(workings_, *share, workings_.values_of(heard.from, *share).value());
    heard.verdict = is_right ? kPassed : kFailed;
    if (!is_right) contacts_.evict(heard.from, round_);
  }
  if (heard.verdict == kFailed) proofs_.convict(heard.from, packet, false);
}

void Gathering::report(RoundFinished& end) {
  std::vector<Heard> heard = std::exchange(heard_, {});
  std::ranges::sort(heard, {}, &Heard::from);
  for (const Heard& each : heard) {
    if (end.peers.empty() || end.peers.back() != each.from) {
      end.peers.push_back(each.from);
      end.verdicts.push_back(kUnchecked);
    }
    add_verdict(end.verdicts.back(), each.verdict);
  }
}

}  // namespace interpol::relay
