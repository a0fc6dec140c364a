#include "protocol/wire/limits.h"

namespace interpol {
namespace {

size_t bytes_with_rows(size_t rows, const Job& job, size_t element_bytes) {
  // More than all the fixed-size fields together.
  constexpr size_t kOverheadBytes = 256;
  return (rows + 1) * (job.feed->largest_batch() * element_bytes + sizeof(uint32_t)) +
         kOverheadBytes;
}

}  // namespace

size_t longest_message_bytes(const Job& job, size_t nodes, size_t element_bytes) {
  // A front hands out inputs, which may be as long as z.
  const size_t inputs = job.feed->is_open_ended() ? job.most(&Store::cols) + 64 : 0;
  return bytes_with_rows(std::max(job.most(&Store::most_rows), inputs), job, element_bytes) +
         2 * nodes * sizeof(NodeId);
}

MessageLimits limits_of(const Job& job, const Settings& settings, size_t element_bytes) {
  const size_t longest = longest_message_bytes(job, settings.nodes(), element_bytes);
  const size_t rows = job.most(&Store::most_rows);
  const size_t batch = job.feed->largest_batch();
  if (job.table)
    return {longest + (settings.hands_over() ? kMostManifestBytes : 0),
            longest_message_bytes(job, 0, element_bytes), batch, batch * rows * element_bytes,
            true};
  const size_t covered = most_covered(settings.blocks, rows);
  const size_t signed_rows = settings.blocks.height(0, rows) + covered;
  return {longest, bytes_with_rows(signed_rows, job, element_bytes), std::min(covered, rows),
          batch * (std::min(signed_rows, rows) + 1) * element_bytes};
}

}  // namespace interpol
