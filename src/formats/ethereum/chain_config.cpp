#include "formats/ethereum/chain_config.h"

#include "formats/text/text_file.h"

namespace interpol {
namespace {

// In the order of `Fork`. A key is the name and "block" or "time".
constexpr std::array<std::string_view, kForks> kForkNames{
    "frontier", "homestead", "eip155",   "byzantium", "constantinople", "istanbul",
    "berlin",   "london",    "shanghai", "cancun",    "prague",         "osaka",
    "bpo1",     "bpo2",      "bpo3",     "bpo4",      "bpo5",           "bpo6"};

// These change nothing that is checked here.
constexpr std::array<std::string_view, 12> kIdleForkNames{
    "daofork",           "eip150",      "eip158",       "eip160",      "petersburg",
    "constantinoplefix", "muirglacier", "arrowglacier", "grayglacier", "mergenetsplit",
    "mergefork",         "paris"};

uint64_t count_under(const Json& object, std::string_view name,
                     uint64_t otherwise = Forks::kNever) {
  const Json* value = find_key(object, name);
  if (value == nullptr || value->is_null()) return otherwise;
  return located([&] { return name; }, [&] { return parse_count(scalar_text(*value)); });
}

void read_unknown_forks(const Json& config, Forks& forks, Notes& notes) {
  for (const auto& [key, value] : config.items()) {
    const std::string plain = plain_name(key);
    const bool is_time = plain.ends_with("time");
    if ((!is_time && !plain.ends_with("block")) || !(value.is_number() || value.is_string()))
      continue;
    const std::string name = plain.substr(0, plain.size() - (is_time ? 4 : 5));
    if (std::ranges::count(kForkNames, name) + std::ranges::count(kIdleForkNames, name) > 0)
      continue;
    uint64_t& first = is_time ? forks.unknown_time : forks.unknown_block;
    first = std::min(first, count_under(config, plain));
    notes.push_back(fmt::format("its config has {}, a fork that we do not know", quote(key)));
  }
}

}  // namespace

const Json* find_key(const Json& object, std::string_view name) {
  const Json* found = nullptr;
  if (!object.is_object()) return found;
  for (auto entry = object.begin(); entry != object.end(); ++entry) {
    if (entry.key().size() > 2 * name.size() || plain_name(entry.key()) != name) continue;
    if (found != nullptr && *found != *entry) refuse("two keys are named {}", quote(name));
    found = &*entry;
  }
  return found;
}

Forks read_chain_config(const Json& config, Rules::Kind rules, Notes& notes) {
  if (!config.is_object()) refuse("expected an object");
  const bool is_used = rules == Rules::Kind::kEthereum;
  Forks forks;
  forks.source = Forks::Source::kConfig;
  forks.chain_id = count_under(config, "chainid", 0);
  const Json* schedule = find_key(config, "blobschedule");
  for (size_t i = 1; i < kForks; ++i) {
    const auto fork = static_cast<Fork>(i);
    const std::string name(kForkNames.at(i));
    Forks::Entry& entry = forks[fork];
    if (fork == Fork::kOsaka) entry = forks[Fork::kPrague];
    entry.start = count_under(config, name + (fork <= Fork::kLondon ? "block" : "time"));
    if (const Json* blobs = schedule != nullptr ? find_key(*schedule, name) : nullptr) {
      entry.blob_divisor =
          std::max<uint64_t>(1, count_under(*blobs, "basefeeupdatefraction", entry.blob_divisor));
      entry.most_blobs = count_under(*blobs, "max", entry.most_blobs);
    }
    if (is_used && fork > Fork::kBpo2 && entry.start != Forks::kNever &&
        (entry.blob_divisor == 1 || entry.most_blobs == 0))
      refuse("it has {0}Time, but blobSchedule has no max and baseFeeUpdateFraction for {0}", name);
  }
  const Json* last_difficulty = find_key(config, "terminaltotaldifficulty");
  const bool is_never_mined =
      find_key(config, "clique") != nullptr ||
      (last_difficulty != nullptr && (*last_difficulty == 0 || *last_difficulty == "0x0"));
  forks.merge_block = is_never_mined ? 0 : count_under(config, "mergenetsplitblock");
  if (forks.chain_id == 1) forks.merge_block = std::min(forks.merge_block, Forks().merge_block);
  if (is_used) read_unknown_forks(config, forks, notes);
  return forks;
}

}  // namespace interpol
