#include <thread>

#include "helpers/common.h"
#include "helpers/live_ledger.h"
#include "net/http_server.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const std::string kUrlKey = "k3y-0f-the-url";

// A JSON-RPC server with some blocks, which can be made to fail.
class MockServer {
 public:
  using Fault = std::function<std::optional<HttpReply>(const std::string& method)>;

  MockServer() {
    listener_ = serve_http(loop_, address_,
                           {1 << 20, 8, 1, [](const HttpRequest&) { return std::nullopt; },
                            std::bind_front(&MockServer::answer, this)});
    thread_ = std::jthread([this] { loop_.run(); });
  }
  MockServer(const MockServer&) = delete;
  MockServer& operator=(const MockServer&) = delete;
  ~MockServer() { loop_.stop(); }

  std::string url() const {
    return fmt::format("http://user:{0}@{1}/v3/{0}?key={0}", kUrlKey, address_.text());
  }

  /// The last of them is the head.
  void add(const DrawnChain& chain, size_t first, size_t end) {
    const std::scoped_lock lock(mutex_);
    for (size_t i = first; i < end; ++i) {
      const Json block = chain.block(i, true);
      blocks_[block["hash"]] = blocks_[block["number"]] = blocks_["latest"] = block;
    }
  }
  void fail_by(Fault fault) {
    const std::scoped_lock lock(mutex_);
    fault_ = std::move(fault);
  }

  static HttpReply result(const Json& value) {
    return {200, Json{{"id", 1}, {"result", value}}.dump()};
  }

 private:
  HttpReply answer(const HttpRequest& request) {
    const std::scoped_lock lock(mutex_);
    const Json call = Json::parse(request.body);
    const std::string method = call["method"];
    if (const auto reply = fault_ ? fault_(method) : std::nullopt) return *reply;
    if (method == "eth_chainId") return result("0x1");
    if (method.starts_with("eth_getBlockBy")) return result(blocks_[call["params"][0]]);
    return {200, R"({"error": {"code": -32601, "message": "no such method"}})"};
  }

  std::mutex mutex_;
  std::map<std::string, Json> blocks_;
  Fault fault_;
  EventLoop loop_;
  HostPort address_;
  std::shared_ptr<void> listener_;
  std::jthread thread_;
};

}  // namespace

TEST_CASE("a follower says what is wrong with its server, tries again, and never shows the key") {
  const DrawnChain chain(11, 10);
  const DrawnChain other(14, 4);
  MockServer server;
  server.add(chain, 0, 10);
  LiveLedger ledger;
  ledger.start(live_scenario(chain, ledger.folder), {"--follow", server.url()});
  const auto reaches = [&](const std::string& head) {
    return eventually([&] {
      return ledger.rpc->head() == head && ledger.status()["chain"]["trouble"].is_null();
    });
  };
  const auto says = [&](const std::string& words) {
    return eventually([&] { return ledger.ctl({"status"}).out.find(words) != kNowhere; });
  };
  REQUIRE(reaches(chain.hash(9)));

  const auto always = [](const HttpReply& reply) {
    return [reply](const std::string&) { return reply; };
  };
  const std::string echo = Json{{"error", {{"code", -32000}, {"message", kUrlKey}}}}.dump();
  Json forged = other.block(13, true);
  forged["transactions"][0]["input"] = kUrlKey;
  const std::vector<std::pair<std::string, MockServer::Fault>> faults{
      {"limits our rate", always({429, kUrlKey})},
      {"HTTP status 503", always({503, kUrlKey})},
      {"does not answer in JSON-RPC", always({200, std::string(100'000, '[')})},
      {"the error -32000", always({200, echo})},
      {"has chain 5", always(MockServer::result("0x5"))},
      {"is malformed", [&](const std::string& method) {
         return method == "eth_chainId" ? std::nullopt : std::optional(MockServer::result(forged));
       }}};
  for (const auto& [words, fault] : faults) {
    server.fail_by(fault);
    CHECK_MESSAGE(says(words), words);
    server.fail_by(nullptr);
    REQUIRE(reaches(chain.hash(9)));
  }
  server.add(chain, 6, 7);
  CHECK(says("is 3 blocks behind"));
  CHECK(ledger.rpc->head() == chain.hash(9));
  // A server that stays there has been wound back.
  REQUIRE(reaches(chain.hash(6)));
  server.add(chain, 9, 10);
  REQUIRE(reaches(chain.hash(9)));
  server.add(chain, 10, 11);
  CHECK(says("gives block 11, which is invalid"));
  CHECK(ledger.rpc->head() == chain.hash(9));

  server.add(other, 5, 8);
  REQUIRE(reaches(other.hash(7)));
  server.add(other, 8, 14);
  REQUIRE(reaches(other.hash(13)));
  CHECK(ledger.status()["chain"]["reorganisations"][0]["depth"] == 6);
  const Outcome outcome = ledger.stop();
  check_contains(outcome.out, "correctly (19 valid, 1 invalid, 0 unknown)");
  check_contains(outcome.err, "The chain was reorganised: 6 blocks undone");
  CHECK((outcome.out + outcome.err).find(kUrlKey) == kNowhere);
  CHECK(execute({"grep", "-rl", kUrlKey, ledger.folder / "run"}).code == 1);
}

TEST_CASE("a follower takes hints in either form, and waits for a server that is down") {
  const DrawnChain chain(4, 3);
  const Json traces{{{"result", {{kDrawnToken, {{"storage", {{"0x01", "0x02"}}}}}}}}};
  const Json list{{{"address", kDrawnToken}, {"storageReads", {"0x01"}}}};
  for (const auto& [name, hints] : std::map<std::string, Json>{{"debug_traceBlockByHash", traces},
                                                               {"eth_getBlockAccessList", list}}) {
    std::optional<MockServer> server(std::in_place);
    server->add(chain, 0, 3);
    server->fail_by([asked = name, given = hints](const std::string& method) {
      return method == asked ? std::optional(MockServer::result(given)) : std::nullopt;
    });
    LiveLedger ledger;
    ledger.start(live_scenario(chain, ledger.folder), {"--follow", server->url()});
    REQUIRE(eventually([&] { return ledger.rpc->head() == chain.hash(2); }));
    server.reset();
    CHECK(eventually([&] { return ledger.process->err().find("cannot be reached") != kNowhere; }));
    CHECK(ledger.stop().code == 0);
    CHECK(ledger.result()["ledger"]["blocks"][2]["hint_bytes"] > 64);
  }
}
