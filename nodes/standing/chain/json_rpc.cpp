#include "nodes/standing/chain/json_rpc.h"

namespace interpol {
namespace {

constexpr size_t kLongestBatch = 100;
constexpr size_t kLongestReplies = size_t{32} << 20;
// A consensus client waits 8 seconds for the Engine API.
constexpr std::chrono::seconds kRequestPatience(7);
constexpr int kNoJson = -32700;
constexpr int kBadRequest = -32600;
constexpr int kNoMethod = -32601;
constexpr int kPastLimit = -32005;

std::string error_reply(const Json& id, const RpcError& error) {
  Json fault{{"code", error.code}, {"message", error.what()}};
  if (!error.data->empty()) fault["data"] = *error.data;
  return to_text(OrderedJson{{"jsonrpc", "2.0"}, {"id", id}, {"error", fault}});
}

Json parse_request(std::string_view text) {
  const auto check_depth = [](int depth, Json::parse_event_t /*event*/, const Json& /*value*/) {
    if (std::cmp_greater(depth, kMaxJsonDepth))
      throw RpcError(kBadRequest, fmt::format("the request nests deeper than {}", kMaxJsonDepth));
    return true;
  };
  Json request = Json::parse(text, check_depth, false);
  if (request.is_discarded()) throw RpcError(kNoJson, "parse error");
  if (request.is_array() && (request.empty() || request.size() > kLongestBatch))
    throw RpcError(kBadRequest, fmt::format("a batch has from 1 to {} calls", kLongestBatch));
  return request;
}

Json run_method(const RpcMethods& methods, const Json& call, Clock::time_point deadline) try {
  const auto method = methods.find(call["method"].get<std::string>());
  if (method == methods.end())
    throw RpcError(kNoMethod, fmt::format("the method {} does not exist/is not available",
                                          call["method"].get<std::string>().substr(0, 100)));
  if (Clock::now() >= deadline)
    throw RpcError(kPastLimit, "the earlier calls of the batch took too much time or room");
  static const Json kNone = Json::array();
  const Json& params =
      call.contains("params") && !call["params"].is_null() ? call["params"] : kNone;
  if (!params.is_array()) refuse("params must be a list");
  return method->second({params, deadline});
} catch (const InputError& error) {
  throw RpcError(RpcError::kBadParameter, error.what());
} catch (const EnvironmentError& error) {
  throw RpcError(RpcError::kCannot, error.what());
}

std::string answer_call(const RpcMethods& methods, const Json& call, Clock::time_point deadline) {
  const Json id = call.contains("id") && call["id"].is_primitive() ? call["id"] : Json();
  if (!call.contains("method") || !call["method"].is_string())
    return error_reply(id, {kBadRequest, "invalid request"});
  std::string reply;
  try {
    reply = fmt::format(R"({{"jsonrpc":"2.0","id":{},"result":{}}})", to_text(id),
                        to_text(run_method(methods, call, deadline)));
  } catch (const RpcError& error) {
    reply = error_reply(id, error);
  }
  return call.contains("id") ? reply : "";
}

}  // namespace

void RpcCall::expect(size_t least, size_t most) const {
  if (params.size() < least) refuse("missing value for required argument {}", params.size());
  if (params.size() > most) refuse("too many arguments, want at most {}", most);
}

const Json& RpcCall::operator[](size_t index) const {
  static const Json kNull;
  return index < params.size() ? params[index] : kNull;
}

std::string answer_rpc(const RpcMethods& methods, std::string_view request) try {
  const Clock::time_point deadline = Clock::now() + kRequestPatience;
  const Json calls = parse_request(request);
  if (!calls.is_array()) return answer_call(methods, calls, deadline);
  std::string replies;
  for (const Json& call : calls) {
    const std::string reply = answer_call(
        methods, call, replies.size() < kLongestReplies ? deadline : Clock::time_point());
    if (!reply.empty()) replies += (replies.empty() ? "[" : ",") + reply;
  }
  return replies.empty() ? "" : replies + "]";
} catch (const RpcError& error) {
  return error_reply(nullptr, error);
}

}  // namespace interpol
