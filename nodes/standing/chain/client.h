#pragma once

#include <thread>

#include "nodes/standing/chain/follower.h"
#include "nodes/standing/chain/table_reader.h"

namespace interpol {

/// Where a live ledger gets its blocks, and where it can be read.
struct ClientOptions {
  bool has_source() const { return engine_api || !follow.empty(); }
  bool has_any() const { return http || has_source(); }

  std::optional<HostPort> http;
  std::optional<HostPort> engine_api;
  Path jwt_secret;
  /// A URL, which may hold a key.
  std::string follow;
};

/// Makes a live ledger's front an Ethereum client: it has the chain, the two ports, and the thread
/// that brings the scenario's own blocks and then those of a followed server.
class EthereumClient {
 public:
  /// This process must have no other threads. Both ports listen when this returns.
  EthereumClient(const Plan& plan, const Path& folder, const ClientOptions& options,
                 QueryQueue& queue, EventLoop& loop, size_t descriptors);
  EthereumClient(const EthereumClient&) = delete;
  EthereumClient& operator=(const EthereumClient&) = delete;
  ~EthereumClient() { close(); }

  /// Starts to bring blocks, the scenario's own one every `pace`.
  void open(Time pace);
  void close();
  /// A line for each port.
  std::string addresses() const;

  LiveChain chain;
  /// With the ports that were taken.
  ClientOptions options;

 private:
  void bring_blocks(const std::stop_token& stop, Time pace);

  TableReader table_;
  std::optional<Follower> follower_;
  /// Dropping any of these three waits for its threads.
  std::shared_ptr<void> public_port_;
  std::shared_ptr<void> engine_port_;
  std::jthread bringer_;
};

}  // namespace interpol
