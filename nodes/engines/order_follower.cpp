#include "nodes/engines/order_follower.h"

namespace interpol {

OrderFollower::OrderFollower(const Plan& plan, NodeId self, const Path& folder, Scripted& scripted,
                             NetworkModel& network)
    : self_(self),
      tail_(folder, plan.scenario.nodes),
      faults_(plan.scenario),
      scripted_(scripted),
      network_(network) {
  // Even with no front on this machine, the folder then shows what kind of run its logs are of.
  make_folders(journal_folder(folder));
}

void OrderFollower::look() {
  const std::vector<Fault> news = tail_.read_news();
  if (news.empty()) return;
  bool has_new_script = false;
  for (const Fault& fault : news) {
    // One that leaves a gang changes the part of those that stay.
    has_new_script |= fault.kind == Fault::Kind::kCheat ? fault.node == self_
                                                        : fault.kind == Fault::Kind::kBehave &&
                                                              !faults_.current().is_honest(self_);
    faults_.apply(fault);
  }
  network_.partitions = faults_.current().network.partitions;
  if (has_new_script) scripted_.set_scenario(std::make_shared<const Scenario>(faults_.current()));
}

}  // namespace interpol
