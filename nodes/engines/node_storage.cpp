#include "nodes/engines/node_storage.h"

#include <thread>

#include "nodes/engines/disk_storage.h"
#include "nodes/system/console.h"
#include "nodes/system/process.h"

namespace interpol {

bool may_return(const Plan& plan, const Life& life) {
  if (plan.is_standing) return plan.is_live || !plan.settings.feeds(life.seat);
  const std::vector<Life>& lives = plan.lives[life.seat];
  return life.number + 1 < lives.size() && lives[life.number + 1].generation == life.generation;
}

std::unique_ptr<Storage> open_storage(const Plan& plan, const Life& life, const Path& path,
                                      const PublicKey& owner) {
  using Outlasts = DiskStorage::Outlasts;
  constexpr std::chrono::milliseconds kRetryEvery(200);
  if (!plan.scenario.work->terms().needs_peers) return std::make_unique<Storage>();
  make_folders(path.parent_path());
  // A front has other threads by now, and has checked its file before it started them.
  if (!plan.settings.feeds(life.seat) && is_present(path) && !DiskStorage::is_sound(path)) {
    tell(fmt::format("note: node {} joins as a newcomer does: {} is damaged", life.seat,
                     path.string()));
    std::filesystem::remove(path);
  }
  const auto on_failure = [=, is_standing = plan.is_standing](const std::string& cause,
                                                              Round failures) {
    if (failures == 1)
      tell(fmt::format("note: node {} cannot save its table, and goes on for at most {} blocks: {}",
                       life.seat, Table::kMostLeadOverDisk, cause));
    if (failures < Table::kMostLeadOverDisk) return false;
    if (!is_standing || interruption() != 0)
      fail("node {} cannot save its table: {}", life.seat, cause);
    if (failures == Table::kMostLeadOverDisk)
      tell(fmt::format("note: node {} waits until it can save its table", life.seat));
    std::this_thread::sleep_for(kRetryEvery);
    return true;
  };
  const Outlasts outlasts = !may_return(plan, life) || !plan.settings.hands_over
                                ? Outlasts::kNothing
                            : plan.is_standing ? Outlasts::kPowerCut
                                               : Outlasts::kProcess;
  return std::make_unique<DiskStorage>(path, owner, outlasts, on_failure);
}

}  // namespace interpol
