#pragma once

#include <set>

#include "ledger/evm/bucket_table.h"
#include "nodes/scenario/work.h"
#include "protocol/table/journal.h"

namespace interpol {

/// Goes through a table's blocks from the opening, and keeps every bucket that they touch. Only a
/// cheater does that.
class Replay {
 public:
  /// The blocks are the scenario's own, even where a front announces rounds.
  Replay(const WorkData& work, const Blocks& blocks)
      : field_(*work.field), blocks_(blocks), job_(own_job(work)), journal_(field_, blocks) {
    table_->keep_in(storage_);
    for (uint32_t stripe = 0; stripe < opening_stripes_; ++stripe) {
      for (const Bytes& bucket : table_->opening(stripe)) table_->learn(bucket);
    }
  }

  const evm::BucketTable& table() const { return dynamic_cast<const evm::BucketTable&>(*table_); }
  Round next_round() const { return journal_.round(); }
  Bytes packed(uint32_t bucket) { return table().codec().to_packed(column(bucket)); }

  void advance_to(Round round) {
    for (Round next = next_round(); next < round; ++next) {
      std::variant<Table::More, Table::Applied> step = Table::More{table_->touched(next)};
      while (const auto* more = std::get_if<Table::More>(&step)) {
        std::vector<Bytes> buckets;
        for (const uint32_t bucket : more->buckets) buckets.push_back(column(bucket));
        step = table_->apply(field_, next, buckets);
      }
      Edits& edits = std::get<Table::Applied>(step).edits;
      const std::set<uint32_t> changed(edits.buckets.begin(), edits.buckets.end());
      journal_.add(std::move(edits));
      for (const uint32_t bucket : changed)
        journal_.carry(blocks_.slot_of_row(bucket), next, next + 1, column(bucket));
    }
  }

 private:
  static Job own_job(const WorkData& work) {
    Job job{work.make_feed()};
    work.add_stores(job, nullptr);
    return job;
  }

  Bytes& column(uint32_t bucket) {
    const size_t shards = blocks_.data_blocks;
    const auto [found, is_new] = columns_.try_emplace(bucket);
    if (is_new) found->second = std::move(table_->opening(bucket / shards)[bucket % shards]);
    return found->second;
  }

  const Field& field_;
  Blocks blocks_;
  Storage storage_;
  Job job_;
  Table* table_ = job_.table.get();
  size_t opening_stripes_ = table_->stripes();
  Journal journal_;
  std::unordered_map<uint32_t, Bytes> columns_;
};

}  // namespace interpol
