#include "nodes/engines/order_follower.h"

#include "formats/text/json.h"

namespace interpol {

void OrderFollower::look() {
  struct stat status{};
  if (::stat(path_.c_str(), &status) != 0) return;
  const decltype(seen_) stamp{status.st_ino, status.st_size, status.st_mtim.tv_nsec};
  if (std::exchange(seen_, stamp) == stamp) return;
  Json document = *plan_.scenario.document;
  document.merge_patch(read_json(path_));
  const auto scenario =
      std::make_shared<const Scenario>(parse_scenario(std::move(document), path_));
  network_.partitions = scenario->network.partitions;
  actor_.recast(scenario);
}

}  // namespace interpol
