#include "protocol/relay/workings.h"

#include "support/invariant.h"
#include "workload/source.h"

namespace interpol::relay {

Workings::Workings(const NodeSetup& setup)
    : self_(setup.self),
      settings_(setup.settings),
      tree_(*settings_.blocks.tree),
      job_(setup.job),
      field_(setup.field) {
  constexpr size_t kMostKeptBytes = size_t{32} << 20;
  for (const auto& delta : job_.matrices) stored_.emplace_back(field_, *delta, settings_.blocks);
  const size_t round_bytes = job_.largest([&](const Store& store, size_t batch) {
    return batch * store.most_rows() * field_.element_bytes();
  });
  rounds_kept_ = static_cast<Round>(std::clamp<size_t>(kMostKeptBytes / round_bytes, 8, 1024));
}

void Workings::prepare() {
  const Group own = tree_.group_of(self_, 0);
  const size_t gammas = tree_.all_siblings(self_).size() + tree_.levels() + 1;
  for (size_t matrix = 0; matrix < job_.matrices.size(); ++matrix) {
    Delta& delta = *job_.matrices[matrix];
    delta.prepare();
    loaded_.emplace(matrix, own);
    load(matrix, own);
    own_bytes_ += count_bytes(matrix, own);
    if (!settings_.checks()) continue;
    make_keys(matrix);
    key_bytes_ +=
        settings_.parities * field_.element_bytes() * (delta.most_rows() + gammas * delta.cols());
  }
}

Work Workings::work() const {
  Work work{.multiplications = field_.multiplications(),
            .block_bytes = own_bytes_ + borrowed_bytes_,
            .key_bytes = key_bytes_};
  work.operations.bytes_read = bytes_read_;
  work.operations.scalings = field_.scalings();
  return work;
}

uint64_t Workings::count_products(size_t matrix, Group group) const {
  const Delta& delta = *job_.matrices[matrix];
  const Interval rows = tree_.rows(group, delta.most_rows());
  if (!delta.layout().is_sparse()) return uint64_t{rows.size()} * delta.cols();
  const ElementSource& source = *delta.row_source();
  return source.entries_before(rows.end) - source.entries_before(rows.first);
}

uint64_t Workings::count_bytes(size_t matrix, Group group) const {
  const Delta& delta = *job_.matrices[matrix];
  return delta.layout().size_bytes(tree_.rows(group, delta.most_rows()).size(),
                                   count_products(matrix, group), field_.element_bytes());
}

std::optional<ConstView> Workings::values_of(NodeId signer, const Share& share) const {
  if (share.label || share.inputs) return std::nullopt;
  return stored_[job_.feed->matrix_of(share.round)].values_of(signer, share);
}

void Workings::begin(Round round) {
  invariant(oldest_ == UINT32_MAX || round == open_ + 1, "rounds follow each other");
  open_ = round;
  oldest_ = std::max(std::min(oldest_, round), round - std::min(round, rounds_kept_));
  turn_to(round);
  start();
}

void Workings::turn_to(Round round) {
  if (std::exchange(expanded_, round) != round) expand(round);
}

// A block that is needed once is likely to be needed again. A larger segment is never kept.
Matrix Workings::multiply(Round round, Group group) {
  turn_to(round);
  const size_t matrix = job_.feed->matrix_of(round);
  if (loaded_.contains({matrix, group})) return multiply(round, group, Place::kMemory);
  const uint64_t bytes = count_bytes(matrix, group);
  bytes_read_ += bytes;
  if (tree_.level_of(group) > 0 || borrowed_bytes_ + bytes > settings_.most_borrowed_bytes)
    return multiply(round, group, Place::kJob);
  borrowed_bytes_ += bytes;
  loaded_.emplace(matrix, group);
  load(matrix, group);
  return multiply(round, group, Place::kMemory);
}

// A weak key can pass a wrong share, and that must never cost an honest accuser its place.
bool Workings::is_wrong(Round round, Group group, ConstView values) {
  turn_to(round);
  return !check(round, group, values) ||
         (!settings_.has_strong_keys(field_) && !equal(multiply(round, group), values));
}

std::unique_ptr<Workings> make_workings(const NodeSetup& setup) {
  return setup.true_products != nullptr ? make_compared_workings(setup)
                                        : make_keyed_workings(setup);
}

}  // namespace interpol::relay
