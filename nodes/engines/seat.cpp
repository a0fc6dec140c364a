#include <thread>

#include "nodes/engines/node_process.h"
#include "nodes/engines/node_starter.h"
#include "nodes/system/exit_code.h"

// One seat's lives, one after another. Each but the last is a child of the process that has the
// seat, so that a returning node's identity need never be written down.
namespace interpol {
namespace {

constexpr std::chrono::milliseconds kLookForRoundEvery(2);

// Returns false if no honest node will evidently ever reach the life's round.
bool wait_for_summons(const Plan& plan, const NodeOptions& options, const Life& life) {
  // As one seat's node leaves, another's may be about to come.
  constexpr std::chrono::seconds kLongestEmpty(1);
  const Rendezvous rendezvous(options.folder);
  const NodeList honest = plan.scenario.honest_verifiers();
  const double limit_ms = to_milliseconds(options.join_timeout) +
                          2 * to_milliseconds(plan.settings.timeout) * life.arrives;
  const auto start = Clock::now();
  for (auto last_seen = start; to_milliseconds(Clock::now() - start) < limit_ms || plan.is_standing;
       std::this_thread::sleep_for(kLookForRoundEvery)) {
    if (std::ranges::any_of(honest, [&](NodeId node) { return !rendezvous.is_gone(node); }))
      last_seen = Clock::now();
    if (rendezvous.is_summoned(life)) return true;
    if (Clock::now() - last_seen > kLongestEmpty) break;
  }
  return false;
}

// Waits for one life to end. Returns true if the `next` is to follow.
bool see_out(Child& child, const Life& next, const Plan& plan, const NodeOptions& options) {
  const Rendezvous rendezvous(options.folder);
  child.update(next.follows_crash);
  // A node that lags may not have come to the round in which it was to leave.
  for (auto limit = Clock::time_point::max(); !child.has_ended() && Clock::now() < limit;
       child.update()) {
    if (rendezvous.is_summoned(next))
      limit = std::min(limit, Clock::now() + plan.settings.timeout / 8);
    std::this_thread::sleep_for(kLookForRoundEvery);
  }
  if (child.exit_code() > kExitDone) fail("node {} could not run", options.id);
  if (next.follows_crash && child.signal() == 0) return false;
  child.kill();
  return wait_for_summons(plan, options, next);
}

}  // namespace

void run_node(const Plan& plan, Credentials credentials, const NodeOptions& options) {
  if (options.life > 0) {
    Life life = Life::by_order(options.id, options.life);
    if (credentials.admission) life.generation = credentials.admission->generation;
    return run_life(plan, credentials, options, life);
  }
  const std::vector<Life>& lives = plan.lives[options.id];
  const Rendezvous rendezvous(options.folder);
  for (unsigned life = 0; life + 1 < lives.size(); ++life) {
    Child child([&] {
      run_life(plan, credentials, options, lives[life]);
      return kExitDone;
    });
    if (!see_out(child, lives[life + 1], plan, options)) return rendezvous.mark_gone(options.id);
    if (lives[life + 1].generation != lives[life].generation)
      credentials = Credentials::read(credentials_path(options.stash, options.id, life + 1));
  }
  run_life(plan, credentials, options, lives.back());
}

}  // namespace interpol
