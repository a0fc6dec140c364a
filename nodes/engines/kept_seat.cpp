#include "nodes/engines/kept_seat.h"

#include "formats/stored/envelope.h"

namespace interpol {
namespace {

Path kept_seat_path(const Path& run_folder, NodeId seat) {
  return state_folder(run_folder) / fmt::format("{}.seat", seat);
}

}  // namespace

KeptSeat KeptSeat::read(const Plan& plan, const Path& run_folder, NodeId seat) {
  const Path path = kept_seat_path(run_folder, seat);
  if (!is_present(path)) refuse("there is nothing to resume: {} is missing", path.string());
  return in_file(path, [&] {
    const std::string content = InputFile(path).read_all(size_t{1} << 20);
    ByteReader body(unseal(kSeatFile, as_bytes(content)));
    if (body.get<Digest>() != plan.scenario_digest())
      refuse("this ledger began with another scenario; resume it with the same one, or with {}",
             (run_folder / "journal" / "scenario.json").string());
    if (body.get<Digest>() != plan.data_digest())
      refuse("this ledger began with another opening state, or with other blocks");
    return body.get<KeptSeat>();
  });
}

void KeptSeat::write(const Plan& plan, const Path& run_folder, NodeId seat) const {
  make_folders(state_folder(run_folder));
  std::filesystem::permissions(state_folder(run_folder), std::filesystem::perms::owner_all);
  ByteWriter body;
  body.put(plan.scenario_digest()).put(plan.data_digest()).put(*this);
  write_file(kept_seat_path(run_folder, seat), as_text(seal(kSeatFile, body.bytes())),
             {.replace = true, .owner_only = true, .durable = true});
}

}  // namespace interpol
