#include "formats/ethereum/chain_config.h"

#include "formats/ethereum/genesis_keys.h"

namespace interpol {
namespace {

// In the order of `Fork`. A key is the name and "Block" or "Time".
constexpr std::array<std::string_view, kForks> kForkNames{
    "frontier", "homestead", "eip155",   "byzantium", "constantinople", "istanbul",
    "berlin",   "london",    "shanghai", "cancun",    "prague",         "osaka",
    "bpo1",     "bpo2",      "bpo3",     "bpo4",      "bpo5",           "bpo6"};

// A sixth change of the blob parameters needs no new rule here.
void read_unknown_forks(const Json& config, Forks& forks, Notes& notes) {
  for (const auto& [key, value] : config.items()) {
    if (!is_unknown_fork(key) || key == "bpo6Time") continue;
    uint64_t& first = key.ends_with("Time") ? forks.unknown_time : forks.unknown_block;
    first = std::min(first, value.get<uint64_t>());
    notes.push_back(fmt::format("its config has {}, a fork that we do not know", quote(key)));
  }
}

}  // namespace

Forks read_chain_config(const Json& written, Rules::Kind rules, Notes& notes) {
  const Json config = standard_config(written);
  const bool is_used = rules == Rules::Kind::kEthereum;
  Forks forks;
  forks.source = Forks::Source::kConfig;
  forks.chain_id = config.value("chainId", uint64_t{0});
  const Json schedule = config.value("blobSchedule", Json::object());
  for (size_t i = 1; i < kForks; ++i) {
    const auto fork = static_cast<Fork>(i);
    const std::string name(kForkNames.at(i));
    Forks::Entry& entry = forks[fork];
    if (fork == Fork::kOsaka) entry = forks[Fork::kPrague];
    entry.start = config.value(name + (fork <= Fork::kLondon ? "Block" : "Time"), Forks::kNever);
    const Json blobs = schedule.value(name, Json::object());
    entry.blob_divisor =
        std::max<uint64_t>(1, blobs.value("baseFeeUpdateFraction", entry.blob_divisor));
    entry.most_blobs = blobs.value("max", entry.most_blobs);
    if (is_used && fork > Fork::kBpo2 && entry.start != Forks::kNever &&
        (entry.blob_divisor == 1 || entry.most_blobs == 0))
      refuse("it has {0}Time, but blobSchedule has no max and baseFeeUpdateFraction for {0}", name);
  }
  const bool is_never_mined =
      config.contains("clique") || config.value("terminalTotalDifficulty", "") == "0x00";
  forks.merge_block = is_never_mined ? 0 : config.value("mergeNetsplitBlock", Forks::kNever);
  if (forks.chain_id == 1) forks.merge_block = std::min(forks.merge_block, Forks().merge_block);
  if (is_used) read_unknown_forks(config, forks, notes);
  return forks;
}

}  // namespace interpol
