#include "protocol/verifying/late_shares.h"
#include "support/invariant.h"

namespace interpol {
namespace {

constexpr size_t kMostRounds = 1024;
constexpr size_t kLeastRounds = 2;
// A late share of a coded Δ takes a key anyway, and its z can be made again.
constexpr size_t kMostSplitBytes = size_t{4} << 20;
constexpr size_t kMostCodedBytes = size_t{512} << 10;

}  // namespace

void LateShares::remember(Served& served, std::optional<Matrix> w, bool any_to_come) {
  ++spare_rounds_;
  if (!any_to_come || keys_ == nullptr) return;
  past_.push_back(
      {served.round, std::move(w.value()), blocks_.is_split() ? Matrix() : std::move(served.z)});
  bytes_ += past_.back().bytes();
  const size_t most_bytes = (blocks_.is_split() ? kMostSplitBytes : kMostCodedBytes) / matrices_;
  while (past_.size() > kMostRounds || (bytes_ > most_bytes && past_.size() > kLeastRounds)) {
    bytes_ -= past_.front().bytes();
    past_.pop_front();
  }
  invariant(bytes_ >= past_.back().bytes(), "the latest round is kept for late shares");
}

const LateShares::Past* LateShares::find(Round round) const {
  const auto past = std::find_if(past_.rbegin(), past_.rend(),
                                 [&](const Past& each) { return each.round == round; });
  return past == past_.rend() ? nullptr : &*past;
}

// A key may have been fooled, so w alone must not convict anyone.
bool LateShares::matches(const Claim& claim, ConstView w) {
  if (equal(gather_columns(w, claim.slots), claim.values)) return true;
  size_t i = 0;
  while (equal(w.col(claim.slots[i]), claim.values.col(i))) ++i;
  const Matrix z = delta_.expand(field_, claim.share->round);
  return equal(stored_.multiply({&claim.slots[i], 1}, z), claim.values.col(i));
}

std::optional<bool> LateShares::check(const Claim& claim) {
  const Round round = claim.share->round;
  if (keys_ == nullptr || claim.slots.empty()) return std::nullopt;
  const Past* past = find(round);
  const bool is_remembered = past != nullptr;
  if (blocks_.is_split() && is_remembered) return matches(claim, past->w);

  const size_t height = blocks_.height(claim.sender, claim.share->rows);
  if (height == 0 || (blocks_.is_split() && spare_rounds_ < kRoundsPerCheck)) return std::nullopt;
  if (blocks_.is_split()) spare_rounds_ -= kRoundsPerCheck;
  const Matrix fresh_z = is_remembered ? Matrix() : delta_.expand(field_, round);
  return keys_->passes_block(claim.sender, is_remembered ? past->z : fresh_z,
                             claim.values.col_range(0, height));
}

}  // namespace interpol
