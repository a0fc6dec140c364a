#include "protocol/wire/limits.h"

namespace interpol {
namespace {

// `rows_of` says how many rows of a store a message has.
template <class RowsOf>
size_t value_bytes(const Job& job, size_t element_bytes, const RowsOf& rows_of) {
  return job.largest([&](const Store& store, size_t batch) {
    return (rows_of(store) + 1) * batch * element_bytes;
  });
}

template <class RowsOf>
size_t message_bytes(const Job& job, size_t element_bytes, const RowsOf& rows_of) {
  // More than all the fixed-size fields together.
  constexpr size_t kOverheadBytes = 256;
  const size_t rows = job.largest([&](const Store& store, size_t) { return rows_of(store); });
  return value_bytes(job, element_bytes, rows_of) + (rows + 1) * sizeof(uint32_t) + kOverheadBytes;
}

}  // namespace

size_t longest_message_bytes(const Job& job, size_t nodes, size_t element_bytes) {
  const auto rows_of = [&](const Store& store) {
    // A front hands out inputs, which may be as long as z.
    return std::max(store.most_rows(), job.feed->is_open_ended() ? store.cols() + 64 : 0);
  };
  return message_bytes(job, element_bytes, rows_of) + 2 * nodes * sizeof(NodeId);
}

std::vector<size_t> longest_relayed_bytes(const Job& job, const GroupTree& tree,
                                          size_t element_bytes) {
  std::vector<size_t> limits;
  for (size_t level = 0; level < tree.levels(); ++level) {
    const auto rows_of = [&](const Store& store) {
      const size_t rows =
          (level == 0 ? GroupTree::kBlockSources : 1) * tree.most_rows(level, store.most_rows());
      return std::min(rows, store.most_rows());
    };
    limits.push_back(message_bytes(job, element_bytes, rows_of) +
                     2 * tree.most_siblings() * sizeof(NodeId));
  }
  return limits;
}

size_t request_bytes(const Job& job, const Settings& settings, size_t element_bytes) {
  size_t elements = 0;
  for (const Feed::Inputs& inputs : job.feed->outline().inputs)
    elements = std::max(elements, inputs.width * inputs.largest_batch);
  return settings.verifiers.empty() || job.feed->is_open_ended() ? 0 : elements * element_bytes;
}

MessageLimits limits_of(const Job& job, const Settings& settings, size_t element_bytes) {
  const size_t longest =
      longest_message_bytes(job, settings.blocks.audience() + settings.rowless, element_bytes) +
      request_bytes(job, settings, element_bytes) + job.feed->outline().longest_announcement;
  const size_t rows = job.most(&Store::most_rows);
  const size_t batch = job.feed->largest_batch();
  if (job.table)
    return {longest + (settings.hands_over ? kMostManifestBytes : 0),
            longest_message_bytes(job, 0, element_bytes),
            2 * settings.nodes(),
            batch,
            batch * rows * element_bytes,
            true};
  const auto signed_rows = [&](const Store& store) {
    return settings.blocks.height(0, store.most_rows()) +
           most_covered(settings.blocks, store.most_rows());
  };
  return {longest, message_bytes(job, element_bytes, signed_rows), settings.nodes(),
          std::min(most_covered(settings.blocks, rows), rows),
          value_bytes(job, element_bytes, [&](const Store& store) {
            return std::min(signed_rows(store), store.most_rows());
          })};
}

}  // namespace interpol
