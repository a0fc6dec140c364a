#pragma once

#include "ledger/evm/full_node.h"

namespace interpol::evm {

/// Decides a chain before any node does, and says what each block touches. It stands for whoever
/// built the blocks, and keeps the same code and upper nodes as our nodes. It reads only the
/// buckets that the blocks need.
class Referee final : public LocalNode {
 public:
  /// What a stateless client would be sent for a block.
  struct Witness {
    size_t keys = 0;
    size_t trie_bytes = 0;
    /// Of those, the ones that are not upper nodes.
    size_t unit_bytes = 0;
    /// Of the code that its cache lacks.
    size_t code_bytes = 0;
  };
  struct Finding {
    Outputs outputs;
    /// See `Validator::describe`.
    std::string report;
    Entries hints;
    Witness witness;
  };

  /// The chain needs no blocks.
  explicit Referee(const Chain& chain);

  Head head() const { return executor_.validator.head(); }
  Finding decide(const Chain::Block& block);

 private:
  void note(const Key& key, Access access) override;
  Witness measure_witness();

  /// By the open block.
  std::map<Key, Access> touched_;
};

}  // namespace interpol::evm
