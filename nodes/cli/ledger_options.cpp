#include "nodes/cli/ledger_options.h"

#include "nodes/record/state_folder.h"
#include "nodes/system/console.h"
#include "nodes/work/ledger/evm/evm.h"

namespace interpol {
namespace {

constexpr uint64_t kPortsFormat = 1;

Path ports_path(const Path& folder) { return state_folder(folder) / "ports.json"; }

std::optional<HostPort> port_in(const char* option, const std::string& text) {
  if (text.empty()) return std::nullopt;
  return located([&] { return option; }, [&] { return HostPort::parse(text); });
}

// The followed URL is not stored, since it may hold a key.
void store_ports(const ClientOptions& options, const Path& folder) {
  const auto text = [](const std::optional<HostPort>& port) { return port ? port->text() : ""; };
  const Json ports{{"format", kPortsFormat},
                   {"http", text(options.http)},
                   {"engine_api", text(options.engine_api)},
                   {"jwt_secret", options.jwt_secret.string()},
                   {"follows", !options.follow.empty()}};
  write_file(ports_path(folder), to_exact_text(ports) + "\n", {.replace = true, .durable = true});
}

// An option that is left out keeps its stored value, unless another source of blocks replaces it.
void fill_in_stored_ports(ClientOptions& options, const Path& folder) {
  in_file(ports_path(folder), [&] {
    const Json document = read_json(ports_path(folder));
    const Value ports(document);
    ports.get("format").count(kPortsFormat, kPortsFormat);
    if (!options.http) options.http = port_in("http", ports.get("http").text());
    if (!options.follow.empty()) return;
    if (!options.engine_api)
      options.engine_api = port_in("engine_api", ports.get("engine_api").text());
    if (options.jwt_secret.empty()) options.jwt_secret = ports.get("jwt_secret").text();
    if (ports.get("follows").flag() && !options.engine_api)
      tell("note: no blocks will come without --follow, since the server's URL is not stored");
  });
}

}  // namespace

LedgerOptions::LedgerOptions(Options& options) {
  options.text("--http", http, "HOST:PORT", "Let JSON-RPC clients read a ledger's state here")
      .text("--engine-api", engine_api, "HOST:PORT",
            "Take a ledger's blocks from a consensus client here")
      .text("--jwt-secret", jwt_secret, "FILE",
            "The Engine API's secret, which is made if it is missing (default: jwt.hex in the run "
            "folder)")
      .text("--follow", follow, "URL", "Take a ledger's blocks from this JSON-RPC server")
      .flag("--resume", resume,
            "Go on with the ledger that stopped or was killed in the run folder");
}

ClientOptions LedgerOptions::given() const {
  return {port_in("--http", http), port_in("--engine-api", engine_api),
          jwt_secret.empty() ? Path() : std::filesystem::absolute(jwt_secret), follow};
}

void LedgerOptions::check(const Plan& plan) const {
  const ClientOptions options = given();
  if (!jwt_secret.empty() && engine_api.empty())
    refuse("--jwt-secret is for --engine-api, so give that too");
  if (!follow.empty() && !engine_api.empty())
    refuse(
        "give --engine-api or --follow, but not both, since only one source can choose the head");
  if (!follow.empty()) located([] { return "--follow"; }, [&] { return HttpClient(follow); });
  if ((options.has_any() || resume) && !plan.is_live)
    refuse(
        "--http, --engine-api, --follow and --resume need a standing ledger with \"rules\": "
        "\"evm\", under the protocol coded");
  if (options.has_any() &&
      evm::Validator(evm_chain_of(*plan.data)->setup, 0).head().state_root == evm::Hash())
    refuse(
        "{}: ledger.opening: it is not tied to the root of the first block's parent, so every "
        "answer "
        "would only be presumed; give the chain's genesis file",
        plan.scenario.source);
}

ClientOptions LedgerOptions::settle(const Plan& plan, const Path& folder) const {
  ClientOptions options = given();
  if (!plan.is_live) return options;
  const bool is_as_before = resume && !options.has_any();
  if (resume) fill_in_stored_ports(options, folder);
  if (is_as_before) return options;
  if (!options.has_any() && !plan.scenario.keys().get("ledger").find("transactions") &&
      !plan.scenario.keys().get("ledger").find("live_rounds"))
    refuse(
        "{}: the ledger has no transactions, so its blocks must come through --engine-api or "
        "--follow",
        plan.scenario.source);
  if (options.engine_api && options.jwt_secret.empty())
    options.jwt_secret = std::filesystem::absolute(folder / "jwt.hex");
  store_ports(options, folder);
  return options;
}

}  // namespace interpol
