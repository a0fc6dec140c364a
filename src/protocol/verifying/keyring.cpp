#include "protocol/verifying/keyring.h"

#include <numeric>

#include "scheme/check.h"
#include "support/checkpoint.h"
#include "support/invariant.h"

namespace interpol {

Keyring::Keyring(const MeteredField& field, Delta& delta, const Settings& settings,
                 RandomSource& random)
    : field_(field),
      settings_(settings),
      random_(random),
      delta_(delta),
      stored_(field, delta, settings.blocks),
      lambda_(field.zeros(settings.parities, 0)),
      whole_gamma_(field.zeros(settings.parities, delta.cols())),
      block_gammas_(is_frugal() ? 0 : settings.nodes(), whole_gamma_) {}

void Keyring::grow(size_t rows) {
  invariant(rows >= rows_, "Δ never shrinks");
  if (rows == rows_) return;
  extend_lambda(field_, random_, settings_.blocks.slot_count(rows) - lambda_.cols(), lambda_);
  if (is_frugal()) {
    RowList fresh(rows - rows_);
    std::iota(fresh.begin(), fresh.end(), rows_);
    field_.add(stored_.weigh(lambda_, fresh), whole_gamma_);
  } else {
    grow_block_gammas(rows);
  }
  rows_ = rows;
}

void Keyring::grow_block_gammas(size_t rows) {
  const size_t summed = has_running_sums() ? block_gammas_.size() : 1;
  for (size_t j = summed - 1; j > 0; --j) field_.subtract(block_gammas_[j - 1], block_gammas_[j]);
  stored_.for_each_new_slot(rows_, rows, [&](std::span<const uint32_t> slots, const Rows& chunk) {
    checkpoint();
    Matrix change = field_.zeros(settings_.parities, chunk.cols);
    chunk.add_product(field_, gather_columns(lambda_, slots), change);
    field_.add(change, block_gammas_[settings_.blocks.owner(slots.front())]);
    field_.add(change, whole_gamma_);
  });
  for (size_t j = 1; j < summed; ++j) field_.add(block_gammas_[j - 1], block_gammas_[j]);
}

bool Keyring::passes_whole(ConstView z, ConstView w) const {
  invariant(w.cols == lambda_.cols(), "a key fits exactly the rows that it checks");
  return passes_check(field_, lambda_, whole_gamma_, z, w);
}

// Λ(Δz) in place of (ΛΔ)z: the same number, so the same verdict, and counted as the usual check.
bool Keyring::passes_without_gamma(const RowList& slots, ConstView z, ConstView values) {
  const Field& uncounted = field_.inner();
  Matrix error = StoredRows(uncounted, delta_, settings_.blocks).multiply(slots, z);
  uncounted.subtract(values, error);
  field_.charge(settings_.parities * z.rows * z.cols);
  return is_zero(field_.dots(gather_columns(lambda_, slots), error));
}

bool Keyring::passes_block(NodeId peer, ConstView z, ConstView values) {
  const RowList slots = settings_.blocks.slots(peer, rows_);
  Matrix padded;
  if (values.cols < slots.size()) {
    // Γ has moved on since this share was made, so fill in the newer rows ourselves.
    padded = field_.zeros(z.rows, slots.size());
    copy(values, padded.view().col_range(0, values.cols));
    copy(stored_.multiply(std::span(slots).subspan(values.cols), z),
         padded.view().col_range(values.cols, slots.size() - values.cols));
    values = padded;
  }
  return passes(peer, peer, slots, z, values);
}

bool Keyring::passes_blocks(NodeId first, NodeId last, ConstView z, ConstView w) {
  RowList rows;
  for (NodeId owner = first; owner <= last; ++owner) {
    const RowList block = settings_.blocks.slots(owner, rows_);
    rows.insert(rows.end(), block.begin(), block.end());
  }
  return passes(first, last, rows, z, gather_columns(w, rows));
}

bool Keyring::passes(NodeId first, NodeId last, const RowList& slots, ConstView z,
                     ConstView values) {
  invariant(first == last || has_running_sums(), "a range of blocks is checked only with its Γ");
  if (is_frugal()) return passes_without_gamma(slots, z, values);
  const Matrix lambda = gather_columns(lambda_, slots);
  if (first == 0 || !has_running_sums())
    return passes_check(field_, lambda, block_gammas_[last], z, values);
  Matrix gamma = block_gammas_[last];
  field_.subtract(block_gammas_[first - 1], gamma);
  return passes_check(field_, lambda, gamma, z, values);
}

size_t Keyring::size_bytes() const {
  return lambda_.bytes().size() + (1 + settings_.nodes()) * whole_gamma_.bytes().size();
}

}  // namespace interpol
