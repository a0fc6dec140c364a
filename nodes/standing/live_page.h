#pragma once

#include "net/page_server.h"
#include "nodes/record/run.h"
#include "nodes/standing/controller.h"

namespace interpol {

/// The server's side of nodes/report/page/live.js. It is used on the thread of `loop`.
class LivePage {
 public:
  LivePage(const Plan& plan, Controller& controller, EventLoop& loop, const HostPort& queries,
           const Path& folder, const EthereumClient* client)
      : plan_(plan),
        controller_(controller),
        loop_(loop),
        queries_(queries),
        folder_(folder),
        client_(client) {}

  /// A `PageHandler`.
  std::optional<PageReply> show(std::string_view path, const std::optional<std::string>& body);
  /// If a page was open when the loop `stopped`, runs that again for as long as the page takes to
  /// fetch the verdict.
  void show_verdict(const Run& run, Clock::time_point stopped);

 private:
  Json describe_cluster() const;

  const Plan& plan_;
  Controller& controller_;
  EventLoop& loop_;
  const HostPort& queries_;
  const Path& folder_;
  /// Null unless the cluster is a live ledger.
  const EthereumClient* client_;
  /// An order's reply may come later, so the page that gave it gets a number to ask with.
  std::map<uint64_t, Json> replies_;
  uint64_t orders_ = 0;
  Clock::time_point last_viewed_;
  Json ending_;
};

}  // namespace interpol
