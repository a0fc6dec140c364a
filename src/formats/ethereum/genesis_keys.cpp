#include "formats/ethereum/genesis_keys.h"

#include "field/integers.h"
#include "formats/text/text_file.h"

namespace interpol {
namespace {

Json read_date(const Json& value) { return parse_count(trim(scalar_text(value))); }

Json read_flag(const Json& value) {
  if (!value.is_boolean()) refuse("expected true or false");
  return value;
}

// JavaScript saves mainnet's terminal difficulty as 5.875e+22.
Json read_difficulty(const Json& value) {
  std::string text(trim(scalar_text(value)));
  if (!text.starts_with("0x") && text.find_first_of("eE") != kNowhere && is_number(text))
    text = fmt::format("{:.0f}", std::strtod(text.c_str(), nullptr));
  const Integer number = parse_integer(text);
  if (NTL::sign(number) < 0 || NTL::NumBits(number) > 256) refuse("it is from 0 to 2^256 - 1");
  Bytes bytes = low_bytes(number, std::max(1L, NTL::NumBytes(number)));
  std::ranges::reverse(bytes);
  return "0x" + to_hex(bytes);
}

Json read_quantity(const Json& value) {
  return fmt::format("{:#x}", read_date(value).get<uint64_t>());
}

// Besu takes "0x0" for a hash or an address.
template <size_t kDigits>
Json read_padded(const Json& value) {
  return fmt::format("0x{:0>{}}", hex_digits(value, 0, kDigits), kDigits);
}

Json read_data(const Json& value) {
  const std::string digits = hex_digits(value, 0, SIZE_MAX);
  if (digits.size() % 2 != 0) refuse("it has an odd number of hex digits");
  return "0x" + digits;
}

Json read_engine(const Json& /*settings*/) { return Json::object(); }

Json read_blob_schedule(const Json& schedule) {
  if (!schedule.is_object()) refuse("expected an object");
  Json standard = Json::object();
  for (const auto& fork : schedule.items()) {
    for (const std::string key : {"target", "max", "baseFeeUpdateFraction"}) {
      if (const Json* value = find_key(fork.value(), lower_case(key)))
        standard[lower_case(fork.key())][key] = located(
            [&] { return quote(fork.key()) + ": " + key; }, [&] { return read_date(*value); });
    }
  }
  return standard;
}

struct GenesisKey {
  /// geth's name comes first.
  std::vector<std::string> names;
  Json (*read)(const Json&) = read_date;
};

const std::vector<GenesisKey> kConfigKeys{
    {{"chainId"}},
    {{"homesteadBlock"}},
    {{"daoForkBlock"}},
    {{"daoForkSupport"}, read_flag},
    {{"eip150Block"}},
    {{"eip155Block"}},
    {{"eip158Block"}},
    {{"byzantiumBlock"}},
    {{"constantinopleBlock"}},
    {{"petersburgBlock", "constantinopleFixBlock"}},
    {{"istanbulBlock"}},
    {{"muirGlacierBlock"}},
    {{"berlinBlock"}},
    {{"londonBlock"}},
    {{"arrowGlacierBlock"}},
    {{"grayGlacierBlock"}},
    {{"mergeNetsplitBlock", "mergeForkBlock", "preMergeForkBlock", "parisBlock"}},
    {{"terminalTotalDifficulty"}, read_difficulty},
    {{"shanghaiTime"}},
    {{"cancunTime"}},
    {{"pragueTime"}},
    {{"osakaTime"}},
    {{"bpo1Time"}},
    {{"bpo2Time"}},
    {{"bpo3Time"}},
    {{"bpo4Time"}},
    {{"bpo5Time"}},
    {{"depositContractAddress"}, read_padded<40>},
    {{"blobSchedule"}, read_blob_schedule},
    {{"ethash"}, read_engine},
    {{"clique"}, read_engine},
    {{"zeroBaseFee"}, read_flag},
    {{"fixedBaseFee"}, read_flag},
    {{"contractSizeLimit"}}};

const std::vector<GenesisKey> kHeaderKeys{
    {{"config"}, standard_config},      {{"nonce"}, read_quantity},
    {{"timestamp"}, read_quantity},     {{"number"}, read_quantity},
    {{"gasLimit"}, read_quantity},      {{"baseFeePerGas"}, read_quantity},
    {{"excessBlobGas"}, read_quantity}, {{"blobGasUsed"}, read_quantity},
    {{"difficulty"}, read_difficulty},  {{"mixHash"}, read_padded<64>},
    {{"parentHash"}, read_padded<64>},  {{"coinbase"}, read_padded<40>},
    {{"extraData"}, read_data}};

// Where two names of one key are given, the earlier in its list counts.
Json read_keys(const Json& object, const std::vector<GenesisKey>& keys) {
  if (!object.is_object()) refuse("expected an object");
  Json standard = Json::object();
  for (const auto& [names, read] : keys) {
    for (const std::string& name : names) {
      const Json* value = find_key(object, lower_case(name));
      if (value != nullptr && !value->is_null() && *value != "")
        standard.emplace(names.front(),
                         located([&] { return name; }, [&, read = read] { return read(*value); }));
    }
  }
  return standard;
}

// The first three date nothing that the other forks do not.
bool is_known(const std::string& plain) {
  const auto has_name = [&](const GenesisKey& key) {
    return std::ranges::count(key.names, plain, plain_name) > 0;
  };
  return is_among(plain, {"frontierblock", "eip160block", "eip161block"}) ||
         std::ranges::any_of(kConfigKeys, has_name);
}

// Another consensus or another kind of chain has an object of settings, as "qbft" and "optimism"
// do.
bool changes_rules(const std::string& plain, const Json& value) {
  const std::map<std::string_view, std::string_view> usual{
      {"evmstacksize", "1024"},
      {"eccurve", "secp256k1"},
      {"withdrawalrequestcontractaddress", "0x00000961ef480eb55e80d19ad83579a64c007002"},
      {"consolidationrequestcontractaddress", "0x0000bbddc7ce488642fb579f8b00f3a590007251"}};
  if (value.is_object()) return !is_among(plain, {"discovery", "checkpoint", "transitions"});
  return usual.contains(plain) && lower_case(scalar_text(value)) != usual.at(plain);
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

Json standard_config(const Json& config) {
  Json standard = read_keys(config, kConfigKeys);
  const Json* ethash = find_key(config, "ethash");
  if (ethash != nullptr && ethash->is_object())
    standard.update(read_keys(*ethash, {{{"fixedDifficulty"}}}));
  for (const auto& entry : config.items()) {
    const std::string plain = plain_name(entry.key());
    const Json& value = entry.value();
    if (is_known(plain) || value.is_null()) continue;
    located([&] { return quote(entry.key()); },
            [&] {
              for (const std::string end : {"Block", "Time"}) {
                if (plain.ends_with(lower_case(end)) && (value.is_number() || value.is_string()))
                  standard[plain.substr(0, plain.size() - end.size()) + end] = read_date(value);
              }
              if (changes_rules(plain, value)) standard["otherRules"] = plain;
            });
  }
  return standard;
}

bool is_unknown_fork(std::string_view key) {
  return (key.ends_with("Block") || key.ends_with("Time")) && !is_known(plain_name(key));
}

Json standard_genesis(const Json& genesis) { return read_keys(genesis, kHeaderKeys); }

std::string hex_digits(const Json& value, size_t least, size_t most) {
  const std::string text = lower_case(trim(scalar_text(value)));
  const std::string digits = text.substr(text.starts_with("0x") ? 2 : 0);
  if (digits.find_first_not_of("0123456789abcdef") != kNowhere)
    refuse("{} is not in hex", quote(text));
  if (digits.size() < least || digits.size() > most)
    refuse("{} has {} hex digits, where {}{} are needed", quote(text), digits.size(),
           least == most ? "" : "at most ", most);
  return digits;
}

}  // namespace interpol
