#pragma once

#include "net/http_client.h"
#include "nodes/standing/chain/live_chain.h"

namespace interpol {

/// Brings a live chain the blocks of a JSON-RPC server, and takes the server's head for the
/// chain's. A server may repeat the key in its URL, so no text of the server's is ever shown.
class Follower {
 public:
  Follower(const std::string& url, LiveChain& chain) : server_(url), chain_(chain) {}

  /// Takes the chain one block nearer to the server's head, or to the server's branch. Returns how
  /// long to wait before the next step.
  Time step(const std::stop_token& stop);

 private:
  struct Trouble;
  struct HintSource {
    const char* method;
    Json more_params;
    unsigned failures_in_a_row = 0;
  };

  Json ask(const std::string& method, const Json& params);
  bool advance();
  void expect_same_chain();
  void expect_no_lag(uint64_t latest, const evm::Hash& hash, const LiveChain::Sight& sight) const;
  Candidate get_block(const char* method, const std::string& name);
  std::vector<Candidate> get_branch(Candidate last, const evm::Moment& moment);
  evm::Entries get_hints(const Candidate& block);
  evm::Hash get_tagged(const char* tag);
  void choose(const evm::Hash& head, bool is_latest);

  HttpClient server_;
  LiveChain& chain_;
  std::stop_token stop_;
  /// After any trouble, the server's chain and its head are asked for again.
  unsigned troubles_in_a_row_ = 0;
  std::optional<uint64_t> latest_;
  /// The server's head, and since when that has been behind ours.
  std::pair<evm::Hash, Clock::time_point> lagging_head_{};
  std::array<HintSource, 2> hint_sources_{
      HintSource{"eth_getBlockAccessList", nullptr},
      HintSource{"debug_traceBlockByHash", {{"tracer", "prestateTracer"}}}};
};

}  // namespace interpol
