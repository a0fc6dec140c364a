#include "protocol/supplier.h"

namespace interpol {

void Supplier::open(OpenRound& round) {
  context_.holdings.update(round.rows);
  const Matrix block = context_.holdings.multiply_block(round.z);
  const Matrix covered = context_.holdings.multiply(
      context_.settings.blocks.covered_rows(context_.self, round.absent, round.rows), round.z);
  round.own_values = context_.field.zeros(round.z.rows(), block.cols() + covered.cols());
  copy(block, round.own_values.view().col_range(0, block.cols()));
  copy(covered, round.own_values.view().col_range(block.cols(), covered.cols()));
  spare_rows_ = round.own_values.cols();
  supplements_.clear();
}

SharePtr Supplier::sign(const OpenRound& round, bool has_block, const NodeList& absent,
                        const Matrix& values) {
  const ByteSpan bytes = values.bytes();
  auto share = std::make_shared<Share>(Share{round.number,
                                             static_cast<uint32_t>(round.rows),
                                             has_block,
                                             absent,
                                             {bytes.begin(), bytes.end()}});
  // Where nobody is evicted nobody looks at a signature.
  if (context_.settings.protocol.evicts) {
    share->signature = context_.identity.sign(share->digest(context_.roster.run(), context_.self));
    ++context_.signatures;
  }
  return share;
}

void Supplier::broadcast_share(const OpenRound& round, const NodeList& proven) {
  context_.peers.broadcast(encode({MessageType::kShare, round.number, proven,
                                   sign(round, true, round.absent, round.own_values)}));
}

void Supplier::serve(const OpenRound& round, NodeId peer, const NodeList& absent) {
  if (absent == round.absent) return;
  const RowList rows = context_.settings.blocks.covered_rows(context_.self, absent, round.rows);
  if (rows.empty()) return;
  auto supplement = supplements_.find(absent);
  if (supplement == supplements_.end()) {
    if (rows.size() > spare_rows_)
      return context_.peers.send(peer, encode({MessageType::kDeclined, round.number}));
    spare_rows_ -= rows.size();
    const SharePtr share = sign(round, false, absent, context_.holdings.multiply(rows, round.z));
    supplement =
        supplements_.emplace(absent, encode({MessageType::kSupplement, round.number, {}, share}))
            .first;
  }
  context_.peers.send(peer, supplement->second);
}

}  // namespace interpol
