#pragma once

#include "formats/text/json.h"
#include "ledger/evm/layout.h"

namespace interpol {

/// A listed state, in forms that are read a piece at a time.
struct Opening {
  /// False for traces and witnesses, which give a state only together with their blocks.
  bool is_listed() const { return facts.contains("listed"); }

  /// What the EVM must know of the whole: the keys of `Request` in src/evm/src/prepare.rs.
  Json facts = Json::object();
  /// How many accounts state no balance.
  uint64_t without_balance = 0;
  evm::Layout layout;
  evm::Cut cut;
  evm::Hash root{};
  evm::Records buckets;
  /// See `Chain::upper_nodes`.
  evm::Records upper_nodes;
};

/// A packed opening is an envelope, and then the upper nodes and the buckets, each with its digest.
void write_opening(const Opening& opening, OutputFile& file);
bool is_packed(const Path& path);
/// Reads the file once, to see that it is whole, and keeps it open.
Opening open_opening(const Path& path);

}  // namespace interpol
