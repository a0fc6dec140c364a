#pragma once

#include <map>
#include "formats/text/json.h"
#include "scheme/node_id.h"
#include "workload/feed.h"

namespace interpol {

/// What a timeline draws. Once there are too many, like marks that are near each other become one,
/// which keeps its exact first and last round.
class Marks {
 public:
  explicit Marks(size_t nodes) : most_(kLeastRoom + kKinds * nodes) {}

  /// `kind` must outlive this.
  void add(std::string_view kind, NodeId node, Round round, std::string reason = "") {
    merge({kind, node, round, round, std::move(reason)});
    while (marks_.size() > most_) {
      step_ *= 2;
      for (auto& entry : std::exchange(marks_, {})) merge(std::move(entry.second));
    }
  }

  Json list() const {
    Json all = Json::array();
    for (const auto& [key, mark] : marks_) {
      all.push_back({{"kind", mark.kind}, {"node", mark.node}, {"round", mark.first}});
      if (mark.last > mark.first) all.back()["last"] = mark.last;
      if (!mark.reason.empty()) all.back()["reason"] = mark.reason;
    }
    return all;
  }

 private:
  static constexpr size_t kLeastRoom = 1000;
  static constexpr size_t kKinds = 7;

  struct Mark {
    std::string_view kind;
    NodeId node;
    Round first;
    Round last;
    std::string reason;
  };

  void merge(Mark mark) {
    Mark& known =
        marks_.try_emplace({mark.kind, mark.node, mark.first / step_}, mark).first->second;
    known.first = std::min(known.first, mark.first);
    known.last = std::max(known.last, mark.last);
  }

  size_t most_;
  uint64_t step_ = 1;
  std::map<std::tuple<std::string_view, NodeId, uint64_t>, Mark> marks_;
};

}  // namespace interpol
