#pragma once

#include <map>

#include "protocol/settings.h"
#include "protocol/wire/messages.h"
#include "support/invariant.h"

namespace interpol {

/// What peers have sent for exchanges of the open round that this node has yet to reach. It cannot
/// tell which buckets those need, so it holds a bounded amount from each peer until it can.
class EarlyMail {
 public:
  struct Delivery {
    NodeId from;
    SharePtr share;
  };
  struct Request {
    NodeId from;
    Time arrived;
    msg::Fetch fetch;
  };

  EarlyMail(size_t nodes, size_t most_bytes) : most_bytes_(most_bytes), senders_(nodes) {}

  /// Called as each round opens.
  void clear() {
    deliveries_.clear();
    std::ranges::fill(senders_, Sender());
  }

  /// Returns false if the peer has sent too much to hold.
  bool hold(NodeId from, const msg::Columns& message) {
    Sender& sender = senders_[from];
    const size_t bytes = sender.bytes + size_of(*message.share);
    if (bytes > most_bytes_) return false;
    sender.bytes = bytes;
    deliveries_[message.exchange].push_back({from, message.share});
    return true;
  }

  /// A peer needs only its latest few answered.
  void hold(Request request) {
    constexpr size_t kMostRequests = 4;
    std::vector<Request>& requests = senders_[request.from].requests;
    if (requests.size() == kMostRequests) requests.erase(requests.begin());
    requests.push_back(std::move(request));
  }

  std::vector<Delivery> take_deliveries(ExchangeNumber exchange) {
    std::vector<Delivery> taken = std::move(deliveries_[exchange]);
    deliveries_.erase(exchange);
    for (const auto& [from, share] : taken) {
      invariant(senders_[from].bytes >= size_of(*share), "all that is held is counted");
      senders_[from].bytes -= size_of(*share);
    }
    return taken;
  }

  std::vector<Request> take_requests() {
    std::vector<Request> taken;
    for (Sender& sender : senders_)
      std::ranges::move(std::exchange(sender.requests, {}), std::back_inserter(taken));
    return taken;
  }

 private:
  struct Sender {
    /// Of its deliveries that are held, at most `most_bytes_`.
    size_t bytes = 0;
    std::vector<Request> requests;
  };

  // Even an empty one takes memory.
  static size_t size_of(const Share& share) { return 4 * sizeof(Share) + share.values.size(); }

  size_t most_bytes_;
  std::vector<Sender> senders_;
  std::map<ExchangeNumber, std::vector<Delivery>> deliveries_;
};

}  // namespace interpol
