#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

// The client has a namespace of its own for its network, and one for its processes, which all end
// with the script.
TEST_CASE(
    "a ledger follows a real client through a deployment and a reorganisation, and ethers reads "
    "it") {
  const Path example = kSource / "docs/examples/devchain";
  const Words isolation{"unshare", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"};
  if (execute(isolation + Words{"true"}).code != 0)
    return skip("this needs the privilege to make namespaces");
  if (!is_present(example / "node_modules")) return skip("scripts/test installs the client");
  const Outcome outcome = execute(Words{"timeout", "200"} + isolation +
                                  Words{"bash", "-ec", R"(
    ip link set lo up
    "$0" up "$1/ledger.json" --out run --http 127.0.0.1:8545 --follow http://127.0.0.1:9545 &
    front=$!
    node "$1/chain.mjs" >&2 &
    until [[ $(node "$1/balance.mjs" http://127.0.0.1:8545 2>/dev/null) == 250 ]]; do sleep 0.5; done
    "$0" ctl run status --json >&2
    "$0" ctl run stop
    wait $front)",
                                        kProgram, example});
  REQUIRE_MESSAGE(outcome.code == 0, outcome.err);
  check_contains(outcome.err, "deployed the token");
  check_contains(outcome.err, "The chain was reorganised: 1 block undone");
  check_contains(outcome.out, "0 invalid, 0 unknown); node 1 was evicted");
}
