#include "nodes/standing/chain/methods.h"

namespace interpol {
namespace {

constexpr int kBadForkChoice = -38002;
constexpr int kBadAttributes = -38003;
constexpr int kOtherFork = -38005;

Json payload_status(const char* status, const Json& last_valid, const Json& error) {
  return {{"status", status}, {"latestValidHash", last_valid}, {"validationError", error}};
}

Json status_of(const LiveChain::Verdict& verdict, const evm::Hash& block) {
  using Kind = LiveChain::Verdict::Kind;
  if (verdict.kind == Kind::kValid) return payload_status("VALID", hex_of(block), nullptr);
  if (verdict.kind == Kind::kUndecided) return payload_status("SYNCING", nullptr, nullptr);
  return payload_status("INVALID", hex_of(verdict.last_valid), verdict.cause);
}

Json new_payload(LiveChain& chain, size_t version, const RpcCall& call) {
  const size_t count = version < 3 ? 1 : version;
  call.expect(count, count);
  EvmAnswer made({{"payload", {{"version", version}, {"params", call.params}}}},
                 as_bytes(chain.opening.setup));
  if (made.json.contains("is_of_other_fork")) throw RpcError(kOtherFork, "Unsupported fork");
  std::optional<Candidate> block = Candidate::of(made.json, std::move(made.block));
  if (!block) return payload_status("INVALID", nullptr, made.json["fault"]);
  const evm::Hash hash = block->hash;
  return status_of(chain.judge(std::move(*block), call.deadline), hash);
}

Json update_fork_choice(LiveChain& chain, const RpcCall& call) {
  call.expect(1, 2);
  const auto named = [&](const char* key) {
    const auto hash = call[0].contains(key) ? hash_in(call[0][key]) : std::nullopt;
    if (!hash) refuse("argument 0: {} must be 0x and 64 hex digits", key);
    return *hash;
  };
  const ForkChoice choice{named("headBlockHash"), named("safeBlockHash"),
                          named("finalizedBlockHash")};
  Json status = payload_status("INVALID", nullptr, "the head's hash is zero");
  try {
    if (choice.head != evm::Hash())
      status = status_of(chain.choose(choice, call.deadline), choice.head);
  } catch (const InputError& error) {
    throw RpcError(kBadForkChoice, fmt::format("Invalid forkchoice state: {}", error.what()));
  }
  // By the specification, the choice stands even if the attributes are refused.
  if (!call[1].is_null() && status["status"] == "VALID")
    throw RpcError(kBadAttributes, "Invalid payload attributes: interpol builds no blocks");
  return {{"payloadStatus", status}, {"payloadId", nullptr}};
}

}  // namespace

RpcMethods engine_methods(LiveChain& chain) {
  RpcMethods methods;
  for (size_t version = 1; version <= 4; ++version)
    methods[fmt::format("engine_newPayloadV{}", version)] =
        std::bind_front(new_payload, std::ref(chain), version);
  for (size_t version = 1; version <= 3; ++version)
    methods[fmt::format("engine_forkchoiceUpdatedV{}", version)] =
        std::bind_front(update_fork_choice, std::ref(chain));
  Names names;
  for (const auto& [name, method] : methods) names.push_back(name);
  methods["engine_exchangeCapabilities"] = [names](const RpcCall& /*call*/) { return Json(names); };
  return methods;
}

}  // namespace interpol
