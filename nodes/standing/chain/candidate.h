#pragma once

#include "evm/library.h"
#include "formats/text/json.h"
#include "support/digest.h"

namespace interpol {

inline std::string hex_of(ByteSpan bytes) { return "0x" + to_hex(bytes); }
inline std::string quantity_of(uint64_t number) { return fmt::format("{:#x}", number); }

// These two are empty unless the value is written as JSON-RPC has it.
std::optional<evm::Hash> hash_in(const Json& value);
std::optional<uint64_t> quantity_in(const Json& value);

/// The EVM's answer to one of the questions in src/evm/src/question.rs.
struct EvmAnswer {
  EvmAnswer(const Json& question, ByteSpan bytes, const evm::Reader& read = nullptr);

  Json json;
  /// Empty unless the question makes a block.
  Bytes block;
};

/// A block that has yet to be judged. Its body is the one that its hash stands for.
struct Candidate {
  /// From what the EVM says of a block. Empty if that has a `fault`.
  static std::optional<Candidate> of(const Json& identified, Bytes content);

  evm::Hash hash{};
  evm::Hash parent{};
  uint64_t number = 0;
  uint64_t time = 0;
  uint64_t gas = 0;
  uint64_t transactions = 0;
  Bytes content;
  evm::Entries hints = {};
};

}  // namespace interpol
