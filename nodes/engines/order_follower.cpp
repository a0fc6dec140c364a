#include "nodes/engines/order_follower.h"

namespace interpol {

void send_orders(Mesh& mesh, NodeId to, uint64_t offset, std::string_view text) {
  constexpr size_t kPieceBytes = 240;
  for (size_t start = 0; start < text.size(); start += kPieceBytes) {
    ByteWriter piece;
    piece.put(kOrdersMark).put(offset + start).put_raw(as_bytes(text.substr(start, kPieceBytes)));
    mesh.send(to, make_packet(piece.take()));
  }
}

OrderFollower::OrderFollower(const Plan& plan, const Life& life, const Path& folder,
                             FaultTimeline& timeline)
    : self_(life.seat),
      is_by_order_(life.is_by_order()),
      reader_(plan.scenario.nodes),
      faults_(plan.scenario),
      timeline_(timeline) {
  // Even with no front on this machine, the folder then shows what kind of run its logs are of.
  make_folders(journal_folder(folder));
  if (is_by_order_) follow_script(UINT32_MAX);
}

void OrderFollower::take(ByteSpan packet) {
  ByteReader piece(packet.subspan(sizeof(kOrdersMark)));
  const auto offset = piece.get<uint64_t>();
  if (offset > received_ || received_ - offset >= piece.remaining()) return;
  const std::string_view fresh =
      as_text(piece.get_raw(piece.remaining())).substr(received_ - offset);
  received_ += fresh.size();
  const std::vector<Fault> news =
      in_file("the front's orders", [&] { return reader_.read(fresh); });
  if (news.empty()) return;
  bool has_new_script = false;
  bool is_down = false;
  for (const Fault& fault : news) {
    // One that leaves a gang changes the part of those that stay.
    has_new_script |= fault.kind == Fault::Kind::kCheat ? fault.node == self_
                                                        : fault.kind == Fault::Kind::kBehave &&
                                                              !faults_.current().is_honest(self_);
    // An order to restart takes the node down and makes it behave, both from one round on.
    if (is_by_order_ && is_down && fault.kind == Fault::Kind::kBehave) restarted_in_ = fault.round;
    is_down = fault.node == self_ && fault.kind == Fault::Kind::kDown;
    faults_.apply(fault);
  }
  timeline_.network.partitions = faults_.current().network.partitions;
  if (has_new_script) follow_script(restarted_in_);
}

// A life that begins in a round which is still open must not act out the one before it.
void OrderFollower::follow_script(Round first_round) {
  auto script = std::make_shared<Scenario>(faults_.current());
  std::erase_if(script->adversaries,
                [&](const Script& each) { return each.rounds.first < first_round; });
  timeline_.scripts[self_] = std::move(script);
}

}  // namespace interpol
