#pragma once

#include "protocol/table/decoder.h"
#include "protocol/table/lookup.h"
#include "protocol/table/stand_ins.h"

namespace interpol {

/// Gets each bucket of an exchange from its owner, or else from a stand-in, or else by decoding.
///
///     Expected ──(the source went on without sending)──► Asked ──(no source is left)──► Decoding
///         ▲                                                │
///         └───────────(a source fails: try the next)───────┘
///
/// A source fails when its bucket is wrong or its deadline passes. From any state, the bucket is
/// at hand once it has passed its check, or K columns of its stripe have.
class Fetcher {
 public:
  Fetcher(const TableContext& context, const Lookup& lookup, StandIns& stand_ins,
          Requests& requests, Decoder& decoder)
      : context_(context),
        lookup_(lookup),
        stand_ins_(stand_ins),
        requests_(requests),
        decoder_(decoder) {}

  /// Chooses a source for each bucket that the lookup lacks.
  void begin_exchange(Round round);
  /// Moves on from the sources that have failed. All mail of the round must have been read.
  /// Returns when the next source is due, or nothing if each missing bucket is being decoded.
  std::optional<Time> follow_up();

  /// A peer has announced another view, so it may no longer send what was expected of it.
  void note_view(NodeId peer);
  /// A peer has answered with its own column. If it was asked for a bucket of that stripe, it has
  /// none to give.
  void note_own_column(NodeId peer, uint32_t slot);
  /// The owners of the buckets that some source has yet to send.
  NodeList awaited_owners() const;
  /// How many buckets of the exchange the node has had to look for beyond their owners.
  size_t missed() const { return missed_; }

 private:
  /// A bucket that is at hand has no state here. The lookup tells which those are.
  enum class State : uint8_t {
    kExpected,  ///< Its source sends it unasked.
    kAsked,     ///< Its source has been asked for it.
    kDecoding   ///< Every peer has been asked for its column of the stripe.
  };
  struct Want {
    uint32_t slot = 0;
    State state = State::kExpected;
    /// The source and the wait for it mean nothing once the bucket is being decoded.
    NodeId source = 0;
    Waiter::Wait wait = {};
    uint8_t stand_ins_tried = 0;
  };

  bool is_from_owner(const Want& want) const {
    return want.source == context_.blocks.owner(want.slot);
  }
  void wait_for(Want& want, NodeId source, State state);
  void try_next_source(Want& want);
  void blame(const Want& want);
  void send_requests();

  const TableContext& context_;
  const Lookup& lookup_;
  StandIns& stand_ins_;
  Requests& requests_;
  Decoder& decoder_;
  Round round_ = 0;
  /// Has every bucket that the lookup lacks, by slot, and perhaps some that have come since.
  std::vector<Want> wants_;
  size_t missed_ = 0;
  /// What has yet to be sent. Both are empty between calls.
  std::map<NodeId, RowList> to_ask_;
  RowList to_decode_;
};

}  // namespace interpol
