#include "ledger/forks.h"

#include <algorithm>

namespace interpol {
namespace {

std::optional<uint64_t> given_time(const Header& header) {
  return header.time ? header.time : header.date;
}

// That of the last fork which mainnet had passed at this height.
uint64_t mainnet_time_at(uint64_t number) {
  constexpr std::array<std::pair<uint64_t, Fork>, 6> kFirstBlocks{{{24'179'383, Fork::kBpo2},
                                                                   {23'975'778, Fork::kBpo1},
                                                                   {23'935'694, Fork::kOsaka},
                                                                   {22'431'084, Fork::kPrague},
                                                                   {19'426'587, Fork::kCancun},
                                                                   {17'034'870, Fork::kShanghai}}};
  for (const auto& [first, fork] : kFirstBlocks) {
    if (number >= first) return Forks()[fork].start;
  }
  return 0;
}

// Empty if it matters and nothing tells.
std::optional<uint64_t> time_of(const Forks& forks, const Block& block) {
  if (const std::optional<uint64_t> time = given_time(block.header)) return time;
  if (forks.source == Forks::Source::kMainnet || forks.chain_id == 1)
    return mainnet_time_at(block.number);
  const auto is_settled = [](uint64_t start) { return start == 0 || start == Forks::kNever; };
  const auto timed = std::span(forks.entries).subspan(static_cast<size_t>(Fork::kShanghai));
  return is_settled(forks.unknown_time) &&
                 std::ranges::all_of(timed, is_settled, &Forks::Entry::start)
             ? std::optional<uint64_t>(0)
             : std::nullopt;
}

}  // namespace

bool Forks::is_out_of_place(const Block& block) const {
  if (source != Source::kMainnet || block.number >= (*this)[Fork::kLondon].start) return false;
  if (block.header.base_fee) return true;
  if (const std::optional<uint64_t> time = given_time(block.header))
    return *time >= (*this)[Fork::kShanghai].start;
  return block.number < (*this)[Fork::kBerlin].start &&
         std::ranges::any_of(block.details, [](const Details& each) { return each.type > 0; });
}

std::optional<Fork> Forks::fork_of(const Block& block) const {
  const std::optional<uint64_t> time = time_of(*this, block);
  if (source == Source::kNone || !time || block.header.is_of_unknown_fork ||
      (block.number >= unknown_block && unknown_block != kNever) ||
      (*time >= unknown_time && unknown_time != kNever))
    return std::nullopt;
  Fork latest = Fork::kFrontier;
  for (size_t i = 0; i < kForks; ++i) {
    const auto fork = static_cast<Fork>(i);
    const uint64_t start = entries.at(i).start;
    if (start != kNever && start <= (fork <= Fork::kLondon ? block.number : *time)) latest = fork;
  }
  if (latest < Fork::kLondon && (block.header.base_fee || is_out_of_place(block)))
    return std::nullopt;
  return latest;
}

}  // namespace interpol
