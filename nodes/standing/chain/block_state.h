#pragma once

#include "nodes/standing/chain/table_reader.h"

namespace interpol {

/// The state after one recent valid block, for one request on one thread. It reads the table as of
/// one moment, and takes a later one whenever the table forgets that. Its methods throw
/// `EnvironmentError` for what is not held, and past the deadline.
class BlockState {
 public:
  BlockState(TableReader& table, const evm::Hash& block, Clock::time_point deadline);
  BlockState(const BlockState&) = delete;
  BlockState& operator=(const BlockState&) = delete;
  ~BlockState();

  /// Answers one of the EVM's questions about the state.
  Json ask(const Json& question, ByteSpan bytes = {});
  /// The nodes of a trie from its root down to a key, which is in hex as the answers have it.
  Json prove(const Json& key);

 private:
  class Reading;

  template <class Work>
  auto with_reading(const Work& work);

  TableReader& table_;
  evm::Hash block_;
  Clock::time_point deadline_;
  std::unique_ptr<Reading> reading_;
  /// These are the block's, and so they hold at any moment.
  std::map<evm::Key, Bytes> values_;
};

}  // namespace interpol
