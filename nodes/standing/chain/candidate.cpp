#include "nodes/standing/chain/candidate.h"

#include <charconv>

namespace interpol {
namespace {

// Returns what follows "0x", or nothing for any other value.
std::string_view digits_in(const Json& value) {
  const auto* text = value.get_ptr<const std::string*>();
  if (text == nullptr || (!text->starts_with("0x") && !text->starts_with("0X"))) return {};
  return std::string_view(*text).substr(2);
}

}  // namespace

std::optional<evm::Hash> hash_in(const Json& value) {
  const std::optional<Bytes> bytes = from_hex(digits_in(value));
  if (!bytes || bytes->size() != sizeof(evm::Hash)) return std::nullopt;
  return load_unaligned<evm::Hash>(bytes->data());
}

std::optional<uint64_t> quantity_in(const Json& value) {
  const std::string_view digits = digits_in(value);
  uint64_t number = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), number, 16);
  return error == std::errc() && end == digits.end() ? std::optional(number) : std::nullopt;
}

EvmAnswer::EvmAnswer(const Json& question, ByteSpan bytes, const evm::Reader& read) {
  evm::Results results = evm::ask(to_text(question), bytes, read);
  json = Json::parse(results.report);
  if (!results.blocks.empty()) block = std::move(results.blocks.front());
}

std::optional<Candidate> Candidate::of(const Json& identified, Bytes content) {
  if (!identified.contains("hash")) return std::nullopt;
  return Candidate{hash_in(identified["hash"]).value(),
                   hash_in(identified["parent"]).value(),
                   identified["number"],
                   identified["time"],
                   identified["gas"],
                   identified["transactions"],
                   std::move(content)};
}

}  // namespace interpol
