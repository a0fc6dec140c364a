#pragma once

#include <map>

#include "protocol/context.h"

namespace interpol {

/// A node as a server: it computes and signs its share, and supplements for peers whose views
/// differ.
class Supplier {
 public:
  explicit Supplier(Context& context) : context_(context) {}

  /// Computes `round.own_values`.
  void open(OpenRound& round);
  void broadcast_share(const OpenRound& round, const NodeList& proven);

  /// A peer's share shows its view, and so which covered rows it wants from us. Serves them, up to
  /// as many rows again as our own share has, and otherwise declines.
  void serve(const OpenRound& round, NodeId peer, const NodeList& absent);

 private:
  SharePtr sign(const OpenRound& round, bool has_block, const NodeList& absent,
                const Matrix& values);

  Context& context_;
  size_t spare_rows_ = 0;
  std::map<NodeList, Packet> supplements_;
};

}  // namespace interpol
