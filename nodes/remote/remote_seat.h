#pragma once

#include <mutex>

#include "nodes/remote/call.h"
#include "nodes/remote/proxy.h"
#include "nodes/remote/remote_holdings.h"

namespace interpol::remote {

/// One worker on another machine, as the front sees it. The seat is up while the worker has its
/// block and a link. A link that is lost is dialled again.
class RemoteSeat {
 public:
  enum class State : uint8_t { kLoading, kRunning, kUnreachable, kEnded };

  struct Status {
    State state = State::kLoading;
    /// Why it is unreachable.
    std::string trouble = {};
    uint64_t held_bytes = 0;
    uint64_t sent_bytes = 0;
    double cpu_seconds = 0;
  };

  /// `job` has the rows.
  RemoteSeat(Proxy::Shared& shared, const Job& job, NodeId seat, WorkerAddress address);

  void dial();
  /// Tells the front to begin without this seat, unless it has heard of the seat already.
  void stop_waiting(const std::string& why);
  void begin(const std::string& run, int64_t origin_ns);
  /// From the front.
  void take(Packet packet);
  void end();

  const WorkerAddress& address() const { return address_; }
  /// Any thread may ask.
  Status status() const;

 private:
  void link_up(CallOutcome outcome);
  void hear(const Packet& reply);
  void follow_holdings();
  void lose(const std::string& trouble);
  void hang_up();
  void set_up(bool is_up);
  void enter(State state, const std::string& trouble = "");

  Proxy::Shared& shared_;
  const NodeId seat_;
  const WorkerAddress address_;
  Secret ticket_{};
  RemoteHoldings holdings_;
  Proxy proxy_;
  std::shared_ptr<Link> link_;
  uint64_t link_number_ = 0;
  /// The front's latest request, while the worker is still on an earlier one. A worker that dropped
  /// the earlier one would never deliver a share once it was a little behind.
  Packet next_request_;
  /// What the front has been told. It is empty while the front waits to begin.
  std::optional<bool> is_up_;
  bool has_begun_ = false;
  asio::steady_timer redial_;
  Clock::duration pause_{};
  Clock::time_point linked_since_;
  mutable std::mutex mutex_;
  /// Only the loop writes it.
  Status status_;
};

}  // namespace interpol::remote
