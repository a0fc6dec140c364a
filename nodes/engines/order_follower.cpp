#include "nodes/engines/order_follower.h"

namespace interpol {

OrderFollower::OrderFollower(const Plan& plan, NodeId self, const Path& folder, Actor& actor,
                             NetworkModel& network)
    : self_(self),
      tail_(folder, plan.scenario.nodes),
      faults_(plan.scenario),
      actor_(actor),
      network_(network) {
  // Even with no front on this machine, the folder then shows what kind of run its logs are of.
  make_folders(journal_folder(folder));
}

void OrderFollower::look() {
  const std::vector<Fault> news = tail_.read_news();
  if (news.empty()) return;
  bool is_recast = false;
  for (const Fault& fault : news) {
    // One that leaves a gang changes the part of those that stay.
    is_recast |= fault.kind == Fault::Kind::kCheat
                     ? fault.node == self_
                     : fault.kind == Fault::Kind::kBehave && !faults_.current().is_honest(self_);
    faults_.apply(fault);
  }
  network_.partitions = faults_.current().network.partitions;
  if (is_recast) actor_.recast(std::make_shared<const Scenario>(faults_.current()));
}

}  // namespace interpol
