#pragma once

#include <deque>

#include "ledger/evm/window.h"
#include "nodes/standing/chain/book.h"
#include "nodes/standing/chain/candidate.h"

namespace interpol {

/// The latest blocks and reorganisations since the front started, for the live page, the terminal
/// and `ctl status`. Its size is bounded.
class Chronicle {
 public:
  /// `block` is empty for one that could not be read. `after` is the moment that its round led to.
  void note_block(const std::optional<Candidate>& block, const evm::Moment& after,
                  double milliseconds);
  /// Notes a reorganisation, if the new head does not descend from the old one.
  void note_head(const evm::Hash& old_head, const evm::Kept& head, const evm::Moment& moment);
  /// Says what is wrong with the source of the blocks, or with an empty text that nothing is.
  void note_trouble(const std::string& trouble);

  /// `moment` is null before the first round has ended.
  Json view(const ForkChoice& choice, const evm::Moment* moment) const;

 private:
  /// The newest come first.
  std::deque<Json> blocks_;
  std::deque<Json> reorganisations_;
  uint64_t reorganisation_count_ = 0;
  std::string trouble_;
};

}  // namespace interpol
