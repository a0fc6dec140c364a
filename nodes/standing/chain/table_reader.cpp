#include "nodes/standing/chain/table_reader.h"

#include <future>

namespace interpol {

template <class Work>
auto TableReader::with_table(const Work& work) {
  const std::scoped_lock lock(queue_.job_mutex);
  if (queue_.job() == nullptr) fail("the cluster is stopping");
  return work(dynamic_cast<evm::ChainTable&>(*queue_.job()->table));
}

std::shared_ptr<const evm::Moment> TableReader::latest() {
  return with_table([](evm::ChainTable& table) { return table.window.value().latest; });
}

std::vector<uint32_t> TableReader::buckets_in(const evm::Moment& moment,
                                              const evm::KeyRange& range) {
  return with_table(
      [&](evm::ChainTable& table) { return table.directory().buckets_in(range, moment.buckets); });
}

Bytes TableReader::upper_node(const evm::Moment& moment, const Storage::Key& key) {
  return with_table([&](evm::ChainTable& table) {
    if (table.has_forgotten(moment.round)) throw Expired();
    return table.window.value().upper_node(table.storage(), moment.round, key);
  });
}

// A request may have been lost with a link, so it is made again, each time with more patience.
std::map<uint32_t, Bytes> TableReader::fetch(const evm::Moment& moment, const RowList& buckets,
                                             Clock::time_point deadline) {
  using Columns = std::map<uint32_t, Bytes>;
  for (Time patience = std::chrono::milliseconds(250) + 4 * delay_; Clock::now() < deadline;
       patience *= 2) {
    const auto promise = std::make_shared<std::promise<Columns>>();
    std::future<Columns> future = promise->get_future();
    const auto enquiry = std::make_shared<const Enquiry>(Enquiry{
        moment.round, buckets, [promise](Columns found) { promise->set_value(std::move(found)); }});
    const evm::ColumnCodec codec = with_table([&](evm::ChainTable& table) {
      table.new_enquiries.push_back(enquiry);
      return table.codec();
    });
    queue_.wake();
    if (future.wait_until(std::min(deadline, Clock::now() + patience)) !=
        std::future_status::ready) {
      chain_.stir();
      continue;
    }
    Columns found = future.get();
    if (found.empty()) throw Expired();
    for (auto& [number, column] : found) column = codec.to_packed(column);
    return found;
  }
  fail("the state could not be read in time; too few right nodes may be answering");
}

}  // namespace interpol
