#include <map>

#include "nodes/adversaries/behavior.h"
#include "nodes/adversaries/directions.h"

namespace interpol {
namespace {

// Tries a new direction on each peer every round, and keeps to one that the peer has let through.
class Adaptive final : public Forger {
 public:
  using Forger::Forger;

  std::vector<Letter> observe(NodeId from, const Message& message) override {
    const auto [type, round] = header_of(message);
    Probe& probe = probes_[from];
    if (type == MessageType::kRejected) {
      probe.unanswered.erase(round);
      probe.passed.reset();
    } else if (type == MessageType::kShare) {
      // A rejection comes before the next round's share, so by now silence means success.
      const auto later = probe.unanswered.lower_bound(round);
      if (later != probe.unanswered.begin()) probe.passed = std::prev(later)->second;
      probe.unanswered.erase(probe.unanswered.begin(), later);
    }
    return {};
  }

 private:
  struct Probe {
    uint64_t attempts = 0;
    std::map<Round, uint64_t> unanswered;
    std::optional<uint64_t> passed;
  };

  bool varies_by_peer() const override { return true; }

  void forge(const Draft& draft) override {
    Probe& probe = probes_[draft.to];
    const uint64_t attempt = probe.passed ? *probe.passed : probe.attempts++;
    probe.unanswered[draft.round] = attempt;
    add_direction(field(), attempt,
                  draft.values.row(0).col_range(0, std::max<size_t>(1, draft.own_rows)));
  }

  std::map<NodeId, Probe> probes_;
};

const Registration kAdaptive(
    {.name = "adaptive",
     .does = "never repeats a rejected error, and keeps to one that passed.",
     .fate = "evicted.",
     .read = read_plain<Adaptive>});

}  // namespace
}  // namespace interpol
