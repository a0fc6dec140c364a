#pragma once

#include "net/event_loop.h"
#include "nodes/remote/worker_address.h"

namespace interpol::remote {

struct WorkerLimits {
  /// Of the rows that it holds for all users together.
  uint64_t most_bytes = 0;
  size_t threads = 1;
};

/// Works for whoever has the identity's address, for as long as the result lives. `listen` gets
/// the port that was picked.
std::shared_ptr<void> serve_as_worker(EventLoop& loop, HostPort& listen, const Identity& identity,
                                      const WorkerLimits& limits);

}  // namespace interpol::remote
