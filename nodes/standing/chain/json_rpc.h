#pragma once

#include "formats/text/json.h"
#include "net/mesh.h"

namespace interpol {

/// An error of JSON-RPC. A method may also throw `InputError` for a wrong parameter, and
/// `EnvironmentError` for what it cannot do.
struct RpcError : std::runtime_error {
  static constexpr int kBadParameter = -32602;
  static constexpr int kCannot = -32000;

  RpcError(int number, const std::string& message, std::string bytes = "")
      : std::runtime_error(message),
        code(number),
        data(std::make_shared<std::string>(std::move(bytes))) {}

  int code;
  /// Copying an exception must not throw.
  std::shared_ptr<const std::string> data;
};

struct RpcCall {
  /// Throws `InputError` unless there are so many parameters.
  void expect(size_t least, size_t most) const;
  /// Null for one that is left out.
  const Json& operator[](size_t index) const;

  const Json& params;
  /// For the whole request, of which this call may be a part.
  Clock::time_point deadline;
};

using RpcMethods = std::map<std::string, std::function<Json(const RpcCall&)>>;

/// Answers one call, or a batch. The reply is empty if the request has only notifications.
std::string answer_rpc(const RpcMethods& methods, std::string_view request);

}  // namespace interpol
