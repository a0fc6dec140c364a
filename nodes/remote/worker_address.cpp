#include "nodes/remote/worker_address.h"

#include <regex>

#include "formats/text/text_file.h"
#include "protocol/settings.h"

namespace interpol {
namespace {

constexpr size_t kMostAddressFileBytes = size_t{16} << 20;
constexpr size_t kLongestAddressLine = 1024;

template <class Array>
Array array_from_hex(const std::string& digits) {
  return load_unaligned<Array>(from_hex(digits).value().data());
}

// Other words may stand before the address, such as a scheduler's label.
std::optional<WorkerAddress> address_on(const std::string& line) {
  static const std::regex pattern(
      R"((\[[^\[\]\s]+\]:\d+|[\w.-]+:\d+)/([0-9a-f]{64})/([0-9a-f]{32})\b)", std::regex::icase);
  std::smatch parts;
  if (!std::regex_search(line, parts, pattern)) return std::nullopt;
  if (std::regex_search(parts.suffix().str(), std::regex("[0-9a-fA-F]{24}")))
    refuse("give one address on each line");
  return WorkerAddress{HostPort::parse(parts.str(1)), array_from_hex<PublicKey>(parts.str(2)),
                       array_from_hex<Secret>(parts.str(3))};
}

// An address that was cut short must not pass for one.
bool could_be_title(const std::string& line) {
  return !std::regex_search(line, std::regex(R"([a-zA-Z\]]:\d|\.\d+:\d|[0-9a-fA-F]{24})"));
}

void add_address(const std::string& line, std::vector<WorkerAddress>& addresses) {
  if (line.size() > kLongestAddressLine) refuse("it is too long for an address");
  const std::optional<WorkerAddress> address = address_on(line);
  const bool is_blank = line.find_first_not_of(",;\t\"") == kNowhere;
  if (!address && (is_blank || (addresses.empty() && could_be_title(line)))) return;
  if (!address)
    refuse(
        "expected a worker's whole address as it printed it: HOST:PORT/KEY/SECRET, with 64 and 32 "
        "hex digits");
  const auto same = std::ranges::find_if(addresses, [&](const WorkerAddress& earlier) {
    return earlier.key == address->key && earlier.place.text() == address->place.text();
  });
  if (same != addresses.end()) refuse("the worker at {} is listed twice", address->place.text());
  if (addresses.size() + 1 == kMaxNodes)
    refuse("this is past the limit of {}", counted(addresses.size(), "worker"));
  addresses.push_back(*address);
}

}  // namespace

WorkerAddress WorkerAddress::of(const HostPort& place, const Identity& identity) {
  const Digest digest = Hasher("worker's secret").add(identity.seed()).finish();
  return {place, identity.public_key(), load_unaligned<Secret>(digest.data())};
}

std::string WorkerAddress::text() const {
  return fmt::format("{}/{}/{}", place.text(), to_hex(key), to_hex(secret));
}

std::vector<WorkerAddress> read_worker_addresses(const Path& path) {
  return in_file(path, [&] {
    const std::string text = read_text(path, kMostAddressFileBytes);
    std::vector<WorkerAddress> addresses;
    for (Lines lines(text); lines.advance_to_data();)
      located([&] { return fmt::format("line {}", lines.number()); },
              [&] { add_address(std::string(lines.text()), addresses); });
    if (addresses.empty()) refuse("it has no worker's address, such as interpol worker prints");
    return addresses;
  });
}

}  // namespace interpol
