#pragma once

#include <array>
#include <string_view>
#include "scheme/blocks.h"

namespace interpol {

/// How a node gets from the shares to a w that it outputs.
enum class Remedy : uint8_t {
  kOwn,        ///< As a user's program sees fit.
  kBelieve,    ///< Takes what comes.
  kVote,       ///< Takes what most of those with the same block say.
  kCorrect,    ///< Corrects errors with the code alone, and never computes another's rows.
  kRecompute,  ///< Checks with private keys, and computes what fails.
  kEvict,      ///< The same, and evicts on proof, and passes the proof on.
};

/// How a share gets to the nodes that need it.
enum class Route : uint8_t {
  kDirect,   ///< Its owner sends it to each of them.
  kRelayed,  ///< Nodes check it and pass it on, along a `GroupTree`.
};

enum class Patience : uint8_t {
  kAdaptive,  ///< Waits beyond what a majority needs only as far as an `Allowance` goes.
  kFixed,     ///< Waits until the timeout.
  kNone,      ///< Computes what is missing while it waits.
};

/// What a protocol promises, and what can be measured of it. Each text gives the reason why a
/// promise is not made, and is empty if it is made.
struct Pledges {
  std::string_view no_accountability;
  std::string_view no_secrecy;
  std::string_view no_bound_on_harm;
  /// Whether its rounds end without help from the scenario. If not, a stall is its author's
  /// mistake.
  bool terminates = true;
  /// Whether its keys and multiplications are ours, so that we can leak, show, bound and count
  /// them.
  bool is_transparent = true;
  /// Whether it sends arrays of any shape, between any two nodes, in place of shares.
  bool sends_arrays = false;
};

/// A protocol is a placement of the rows and a remedy; one node runs them all.
class Protocol {
 public:
  /// `stores` and `wrong_share` finish "A node stores" and "A wrong share", for the manual.
  struct Text {
    std::string_view name;
    std::string_view stores;
    std::string_view wrong_share;
  };

  constexpr Protocol(Placement placement, Remedy remedy, Text text, Route route = Route::kDirect)
      : placement_(placement), remedy_(remedy), route_(route), text_(text) {}

  /// A user's, which places the rows as it likes. `name` must outlive it.
  static Protocol own(std::string_view name) {
    return {Placement::kSplit, Remedy::kOwn, {name, "", ""}};
  }

  Pledges pledges() const {
    if (remedy_ == Remedy::kOwn)
      return {"a protocol of your own signs nothing",
              "a protocol of your own keeps its own secrets",
              "it is not promised for a protocol of your own",
              false,
              false,
              true};
    return {evicts() ? "" : "this protocol does not evict",
            has_keys() ? "" : "this protocol has no keys",
            has_keys() ? "" : "it is promised only where there are keys"};
  }
  std::string_view name() const { return text_.name; }
  const Text& text() const { return text_; }
  Remedy remedy() const { return remedy_; }

  bool has_keys() const { return remedy_ >= Remedy::kRecompute; }
  bool evicts() const { return remedy_ == Remedy::kEvict; }
  bool relays() const { return route_ == Route::kRelayed; }
  bool computes_what_is_missing() const { return remedy_ != Remedy::kCorrect; }
  /// With no keys, giving up on a share saves nothing that the baselines are there to show.
  Patience default_patience() const { return has_keys() ? Patience::kAdaptive : Patience::kFixed; }

  /// Whether the scenario chooses K, by that number or by the copies of each block.
  bool takes_data_blocks() const {
    return placement_ == Placement::kCoded || remedy_ == Remedy::kVote;
  }
  bool takes_copies() const { return placement_ == Placement::kRepeated && !takes_data_blocks(); }
  Blocks blocks(size_t nodes, size_t data_blocks) const {
    return {placement_, nodes, placement_ == Placement::kSplit ? nodes : data_blocks};
  }

 private:
  Placement placement_;
  Remedy remedy_;
  Route route_;
  Text text_;
};

/// The first is the default.
inline constexpr std::array<Protocol, 8> kProtocols{{
    {Placement::kSplit,
     Remedy::kEvict,
     {"evict", "1/n of Δ",
      "is caught and recomputed. All evict its sender, whose rows are spread over the rest."}},
    {Placement::kSplit,
     Remedy::kRecompute,
     {"recompute", "1/n of Δ", "is caught and recomputed, every time."}},
    {Placement::kCoded,
     Remedy::kEvict,
     {"coded", "1/K of Δ, Reed–Solomon coded",
      "is caught, and its sender is evicted. Any K right shares finish the round, and with fewer "
      "the node recomputes."}},
    {Placement::kCoded,
     Remedy::kCorrect,
     {"coded-unverified", "1/K of Δ, Reed–Solomon coded",
      "is corrected, up to `tolerate` or else ⌊(n − K)/2⌋ of them. Past that, or with fewer than K "
      "shares, outputs are missing or wrong."}},
    {Placement::kRepeated,
     Remedy::kBelieve,
     {"replicate", "all of Δ, or the part that `copies` gives it",
      "is believed if it is the first for its part. With all of Δ, a node needs none."}},
    {Placement::kSplit, Remedy::kBelieve, {"unchecked", "1/n of Δ", "is believed."}},
    {Placement::kRepeated,
     Remedy::kVote,
     {"majority", "part j mod K of Δ",
      "is believed if more than half of the nodes with that part send it. With no majority the "
      "node computes the part."}},
    {Placement::kSplit,
     Remedy::kEvict,
     {"relay", "1/n of Δ",
      "is caught by the first honest node that gets it, which evicts its sender and takes the rows "
      "from another node. Each node deals with only about log n others."},
     Route::kRelayed},
}};

}  // namespace interpol
