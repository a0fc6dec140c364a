#pragma once

#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>

#include <cfloat>
#include "scheme/node_id.h"
#include "support/error.h"

namespace interpol {

using Json = nlohmann::json;
using Names = std::vector<std::string>;

/// A part of a JSON document that knows its place, such as adversaries[1].nodes. Every accessor
/// throws `InputError` with that place and what is allowed there.
class Value {
 public:
  explicit Value(const Json& json, std::string place = "")
      : json_(&json), place_(std::move(place)) {}

  const Json& json() const { return *json_; }
  bool is_object() const;
  bool is_list() const;

  uint64_t count(uint64_t least = 0, uint64_t most = UINT64_MAX) const;
  double number(double least = 0, double most = DBL_MAX) const;
  bool flag() const;
  /// A string, or a number as it was written.
  std::string text() const;
  /// The position of its text in `allowed`, in any letter case.
  size_t choice(const Names& allowed) const;
  std::vector<Value> items() const;
  /// A number, a range such as "10-19", or a list of those.
  NodeList node_list(size_t nodes) const;

  /// Demands an object with no keys but these.
  const Value& with_keys(const Names& allowed) const;
  std::optional<Value> find(const std::string& key) const;
  Value get(const std::string& key) const;
  /// Demands exactly one of `keys`, and returns it.
  std::string one_of(const Names& keys) const;

  [[noreturn]] void complain(const std::string& cause) const;

  template <class Work>
  auto checked(const Work& work) const {
    return located([this] { return place_; }, work);
  }

 private:
  std::string shown() const;

  const Json* json_;
  std::string place_;
};

}  // namespace interpol
