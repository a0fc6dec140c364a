#pragma once

#include <deque>
#include <map>

#include "nodes/engines/agenda.h"
#include "protocol/participant.h"

namespace interpol {

/// What waits for a simulated node on the links that it is not reading.
class PausedLinks {
 public:
  void obey(const Listen& listen) { links_[listen.to].is_heard = listen.is_on; }

  /// Keeps `news` if it comes over such a link, or behind what was kept from one.
  bool hold(Scheduled& news) {
    const auto link = news.kind < Scheduled::Kind::kWake ? links_.find(news.from) : links_.end();
    if (link == links_.end()) return false;
    std::deque<Scheduled>& waiting = link->second.waiting;
    waiting.push_back(std::move(news));
    if (waiting.size() > kMostWaiting) {
      const auto oldest = std::ranges::find_if(waiting, [](const Scheduled& each) {
        return each.packet && !is_sent_once(peek(*each.packet).type);
      });
      if (oldest != waiting.end()) waiting.erase(oldest);
    }
    return true;
  }

  /// A little from each link that is read again, so that the node can pause it once more.
  std::vector<Scheduled> take_some() {
    std::vector<Scheduled> taken;
    for (auto link = links_.begin(); link != links_.end();) {
      auto& [is_heard, waiting] = link->second;
      for (size_t i = 0; is_heard && i < kTakenAtOnce && !waiting.empty(); ++i) {
        taken.push_back(std::move(waiting.front()));
        waiting.pop_front();
      }
      link = is_heard && waiting.empty() ? links_.erase(link) : std::next(link);
    }
    return taken;
  }

 private:
  /// About as many small packets as a real link queues.
  static constexpr size_t kMostWaiting = 8192;
  static constexpr size_t kTakenAtOnce = 16;

  struct Link {
    bool is_heard = true;
    std::deque<Scheduled> waiting;
  };

  std::map<NodeId, Link> links_;
};

}  // namespace interpol
