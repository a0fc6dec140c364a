#pragma once

#include <variant>

#include "nodes/scenario/scenario.h"
#include "protocol/participant.h"

namespace interpol {

/// The user's code raised an exception. The message names the node and the round.
class ProtocolFault : public InputError {
 public:
  using InputError::InputError;
};

/// The program that holds the objects of a user's protocol, one for each node of this process.
/// src/python/interpol/_host.py is the other side, and the two change together.
class ProtocolProgram {
 public:
  /// One of the object's methods, to be called.
  struct Call {
    enum class Method : uint8_t { kStart, kBegin, kReceive, kWake };

    Method method = Method::kStart;
    Round round = 0;
    NodeId sender = 0;
    /// Its label and values are the tag and the array.
    SharePtr array = nullptr;
  };

  // What the object asked for.
  struct Post {
    NodeId to = 0;
    /// Several that are alike have one address.
    SharePtr array;
  };
  struct Alarm {
    Time delay;
    SharePtr array;
  };
  struct Eviction {
    NodeId peer = 0;
  };
  struct Output {
    Matrix w;
  };

  /// Some work, and what follows it.
  struct Step {
    uint64_t multiplications = 0;
    uint64_t bytes_read = 0;
    std::variant<std::monostate, Post, Alarm, Eviction, Output> request;
  };

  struct Reply {
    /// It stops after a call that outputs, since the next round begins then.
    size_t calls_made = 0;
    /// In all, so far.
    uint64_t kept_bytes = 0;
    double cpu_seconds = 0;
    std::vector<Step> steps;
  };

  ProtocolProgram(const Scenario& scenario, std::chrono::seconds patience);

  /// For a new object, whose first call must be `kStart`.
  uint64_t new_object() { return objects_++; }
  /// The node is in `round`. Throws `ProtocolFault`, or `InputError` if the program itself fails.
  Reply run(uint64_t object, const NodeSetup& node, Round round, std::span<const Call> calls);

 private:
  std::string name_;
  std::chrono::seconds patience_;
  HelperProgram program_;
  uint64_t objects_ = 0;
};

}  // namespace interpol
