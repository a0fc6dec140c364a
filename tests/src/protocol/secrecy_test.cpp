#include <unordered_set>

#include "field/elements.h"
#include "helpers/common.h"
#include "helpers/participant.h"
#include "helpers/simulation.h"
#include "scheme/check.h"

using namespace interpol;

namespace {

const std::string kScenario =
    R"({"polynomial": {"random": 400}, "rows": 16, "inputs": {"random": 4}, "nodes": 4,
  "adversaries": [{"nodes": [2], "behavior": "corrupt", "targets": [0]}, {"nodes": [3], "behavior": "frame", "victims": [0]}]})";

// Every element of node 0's Λ and of its Γ for each peer and for all, as the simulator draws them.
std::vector<std::string> secrets_of(const Plan& plan) {
  const Field& field = *plan.data->field;
  SeededRandom random("lambda", {0, 0, 0});
  std::vector<Matrix> keys{field.zeros(plan.settings.parities, 0)};
  extend_lambda(field, random, plan.rows, keys[0]);
  Matrix delta = field.zeros(plan.rows, plan.cols);
  for (size_t row = 0; row < plan.rows; ++row)
    plan.make_job().delta_of(0).read_row(row, delta.row(row));
  keys.push_back(field.product(keys[0], delta));
  for (NodeId peer = 0; peer < 4; ++peer)
    keys.push_back(
        field.product(gather_columns(keys[0], plan.settings.blocks.slots(peer, plan.rows)),
                      delta.view().every_row(peer, 4)));
  std::vector<std::string> forms;
  for (const Matrix& key : keys) {
    for (size_t i = 0; i < key.rows() * key.cols(); ++i) {
      const ConstView element = key.view().flat().col(i);
      forms.insert(forms.end(), {std::string(as_text(element.row_bytes(0))),
                                 format_elements(element), to_hex(element.row_bytes(0))});
    }
  }
  return forms;
}

size_t count_in(const std::string& haystack, const std::vector<std::string>& secrets) {
  return std::ranges::count_if(secrets, [&](const std::string& secret) {
    return haystack.find(secret) != std::string::npos;
  });
}

std::string all_files_in(const Path& folder) {
  std::string all;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder))
    all += entry.is_regular_file() ? test::content_of(entry) : "";
  return all;
}

// Four nodes joined by hand, so that every message can be seen before it is encrypted.
std::string capture_messages(const Plan& plan, const Identity::Seed& seed) {
  const Identity identity(seed);
  const Roster roster({}, [&](NodeId) { return identity.public_key(); });
  const auto job = plan.make_job();
  std::deque<SeededRandom> randoms;
  std::vector<std::unique_ptr<Participant>> nodes;
  for (NodeId id = 0; id < 4; ++id) {
    nodes.push_back(make_participant({id, plan.settings, *plan.data->field, job, identity, roster,
                                      randoms.emplace_back(SeededRandom("lambda", {0, id, 0}))},
                                     plan.scenario, {}));
    nodes.back()->prepare();
  }
  std::string captured;
  for (Time now{}; !nodes[0]->done(); now += plan.settings.timeout / 20) {
    for (NodeId id = 0; id < 4; ++id) {
      nodes[id]->handle_timeout(now);
      nodes[id]->advance(now);
      for (const Action& action : nodes[id]->take_actions()) {
        if (const auto* send = std::get_if<Send>(&action)) {
          captured += as_text(*send->packet);
          nodes[send->to]->handle_packet(now, id, send->packet);
        }
      }
    }
  }
  return captured;
}

}  // namespace

TEST_CASE("no message and no file holds any part of a key") {
  const Plan plan = test::plan_of(kScenario);
  const std::vector<std::string> secrets = secrets_of(plan);
  Identity::Seed seed{};
  SeededRandom("seed", {}).fill(seed);
  const std::string messages = capture_messages(plan, seed);
  CHECK(messages.size() > 2000);
  CHECK(count_in(messages, secrets) == 0);
  CHECK(count_in(messages, {std::string(as_text(seed))}) == 0);

  const test::Folder folder;
  REQUIRE(test::run_text(kScenario, {"--engine", "sim", "--trace", "--out", folder / "run"}).code ==
          0);
  CHECK(count_in(all_files_in(folder / "run"), secrets) == 0);
}

TEST_CASE("a secret identity stays in its own file") {
  const test::Folder folder;
  const std::string public_key(trim(test::interpol({"identity", "--out", folder / "id"}).out));
  const std::string seed = test::content_of(folder / "id").substr(24, 32);
  REQUIRE(to_hex(Identity(load_unaligned<Identity::Seed>(as_bytes(seed).data())).public_key()) ==
          public_key);
  REQUIRE(test::interpol({"node", test::example("honest"), "--set", "nodes=1", "--id", "0",
                          "--identity", folder / "id", "--rendezvous", folder / "run"})
              .code == 0);
  CHECK(count_in(all_files_in(folder / "run"), {public_key}) == 1);
  CHECK(count_in(all_files_in(folder / "run"), {seed, to_hex(as_bytes(seed))}) == 0);
}

// With one parity over GF(2), which errors pass shows 60 bits of the key.
TEST_CASE("two real runs of one seed draw different keys, where two simulations draw the same") {
  const std::string probe =
      R"({"field": 2, "parities": 1, "matrix": {"random": [400, 2]}, "inputs": {"random": 60}, "nodes": 2, "protocol": "recompute", "timeout_ms": 60000,
    "adversaries": [{"nodes": [1], "behavior": "corrupt"}]})";
  const auto verdicts = [&](const std::string& engine) {
    return test::run_text(probe, {"--engine", engine}).json()["nodes"][0]["verdicts"];
  };
  CHECK(verdicts("cluster") != verdicts("cluster"));
  CHECK(verdicts("sim") == verdicts("sim"));
}
