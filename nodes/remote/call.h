#pragma once

#include "net/channel.h"
#include "nodes/remote/wire.h"

namespace interpol::remote {

/// How a call to a worker has ended. It has either a channel or some trouble.
struct CallOutcome {
  std::shared_ptr<Channel> channel = nullptr;
  Welcome welcome = {};
  /// What is wrong with the worker, such as "does not answer".
  std::string trouble = {};
  /// Whether the address is to blame, and not the machines.
  bool is_bad_input = false;
};

/// Dials a worker, checks its key, and only then shows it the secret. Calls `done` once, within a
/// few seconds.
void call_worker(asio::io_context& io, const WorkerAddress& address, const Secret& ticket,
                 std::function<void(CallOutcome)> done);

/// Such as "worker 2 at 10.0.0.3:7100".
std::string name_worker(NodeId seat, const WorkerAddress& address);

}  // namespace interpol::remote
