#pragma once

#include "nodes/cli/command.h"
#include "nodes/standing/chain/client.h"

namespace interpol {

/// The options of a live ledger, which `up` and `node` both take.
struct LedgerOptions {
  explicit LedgerOptions(Options& options);

  /// Throws `InputError` if the options do not suit the plan, or each other.
  void check(const Plan& plan) const;
  /// For the front. A ledger that is resumed with none of the options gets the ports that it had.
  ClientOptions settle(const Plan& plan, const Path& folder) const;

  std::string http;
  std::string engine_api;
  std::string jwt_secret;
  std::string follow;
  bool resume = false;

 private:
  ClientOptions given() const;
};

}  // namespace interpol
