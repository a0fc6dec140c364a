#include <csignal>
#include <deque>
#include <thread>

#include "helpers/common.h"
#include "helpers/raw_socket.h"
#include "net/service.h"

using namespace interpol;
using namespace interpol::test;

namespace {

struct Server {
  explicit Server(const std::string& function, const std::string& field = "goldilocks")
      : process({kProgram, "serve", function, "--field", field, "--listen", "127.0.0.1:0"}) {
    REQUIRE(eventually([&] { return process.out().ends_with('\n'); }));
    address = trim(process.out().substr(std::string("listening on ").size()));
  }

  Process process;
  std::string address;
};

// 1 + 2x + … + 9x⁸, whose value at 10 can be read off.
struct Files {
  Files() {
    REQUIRE(test::interpol({"keygen", right, "--field", "goldilocks", "--out", key}).code == 0);
  }

  Folder folder;
  std::string right = folder.write("right.txt", "1 2 3 4 5 6 7 8 9");
  std::string wrong = folder.write("wrong.txt", "1 2 3 4 5 6 7 8 8");
  std::string key = folder / "key";
};

}  // namespace

TEST_CASE("eval prints the input, a tab and the value, from text or from a packed file") {
  const Files files;
  test::interpol({"pack", files.right, "--field", "101", "--out", files.folder / "packed"});
  CHECK(test::interpol({"eval", files.right, "--field", "goldilocks", "--at", "10", "--at", "0x0"})
            .out == "10\t987654321\n0\t1\n");
  CHECK(test::interpol({"eval", files.folder / "packed", "--at", "-1"}).out == "100\t5\n");
  CHECK(test::interpol({"eval", files.folder.write("e", "x*y^2 + 1"), "--points",
                        files.folder.write("p.csv", "x;y\r\n3;5\r\n")})
            .out == "3,5\t76\n");
  CHECK(test::interpol({"eval", files.folder.write("m.csv", "1,2\n3,4\n"), "--at", "1,10"}).out ==
        "1,10\t21,43\n");
  CHECK(test::interpol({"eval", files.right}).code == 2);
}

TEST_CASE("a client with only a key gets right values, among many clients and bad ones") {
  const Files files;
  Server server(files.right);
  std::filesystem::remove(files.right);
  const uint16_t port = HostPort::parse(server.address).port;
  std::deque<RawSocket> idlers;
  while (idlers.size() < 300) idlers.push_back(RawSocket::connected_to(port));
  RawSocket::connected_to(port).reset();
  RawSocket::connected_to(port).send(Bytes(100, 0xff));
  RawSocket::connected_to(port).send(Bytes{3, 0, 0, 0, 1, 2, 3});
  std::deque<Process> clients;
  while (clients.size() < 12)
    clients.emplace_back(
        Words{kProgram, "query", files.key, "--server", server.address, "--at", "10"});
  for (Process& client : clients) CHECK(client.wait().out == "10\t987654321\n");
  CHECK(idlers.front().receive(1).empty());
  ::kill(server.process.pid(), SIGTERM);
  CHECK(server.process.wait().code == 0);
}

TEST_CASE("a wrong server is exit 1, one with another shape exit 2, and a mute one exit 3") {
  const Files files;
  const auto ask = [&](const std::string& address) {
    return test::interpol(
        {"query", files.key, "--server", address, "--at", "10", "--timeout-ms", "3000"});
  };
  const Outcome rejected = ask(Server(files.wrong).address);
  CHECK(rejected.code == 1);
  CHECK(rejected.out == "");
  CHECK(ask(Server(files.right, "babybear").address).code == 2);

  for (const auto& [reply, code] :
       {std::pair{std::optional(Bytes{7, 7}), 1}, {Bytes(size_t{4} << 20), 1}, {std::nullopt, 3}}) {
    EventLoop loop;
    HostPort address;
    const auto babbler =
        serve_requests(loop, address, Identity(Identity::Seed{1}), {size_t{1} << 20, 9},
                       [bytes = reply](const Bytes&, const Respond& respond) { respond(bytes); });
    const std::jthread serving([&] { loop.run(); });
    CHECK(ask(address.text()).code == code);
    loop.stop();
  }
  RawSocket mute;
  CHECK(ask(fmt::format("127.0.0.1:{}", mute.listen())).code == 3);
}

TEST_CASE("a client that pins a key asks only the server that has it") {
  const Files files;
  const std::string key(trim(test::interpol({"identity", "--out", files.folder / "id"}).out));
  const Process server({kProgram, "serve", files.right, "--identity", files.folder / "id"});
  REQUIRE(eventually([&] { return server.out().ends_with('\n'); }));
  const auto ask = [&](const std::string& pinned) {
    return test::interpol({"query", files.key, "--server",
                           std::string(trim(server.out().substr(13))), "--server-key", pinned,
                           "--at", "10"});
  };
  CHECK(ask(key).out == "10\t987654321\n");
  const Outcome other = ask(std::string(64, '1'));
  CHECK(other.code == 3);
  check_contains(other.err, "does not have the key");
  CHECK(ask("12").code == 2);
}

TEST_CASE("the path to a server cannot read a query") {
  const Files files;
  const Server server(files.right);
  RawSocket middle;
  const uint64_t secret = 0x1122334455667788;
  Process client({kProgram, "query", files.key, "--server",
                  fmt::format("127.0.0.1:{}", middle.listen()), "--at", std::to_string(secret)});
  const RawSocket near = middle.accept();
  const RawSocket far = RawSocket::connected_to(HostPort::parse(server.address).port);
  ByteWriter seen;
  for (bool is_open = true; is_open;) {
    const bool is_request = near.has_news();
    if (!is_request && !far.has_news()) continue;
    const Bytes byte = (is_request ? near : far).receive(1);
    (is_request ? far : near).send(byte);
    seen.put_raw(byte);
    is_open = !byte.empty();
  }
  CHECK(client.wait().code == 0);
  CHECK(as_text(seen.bytes()).find(as_text(ByteWriter().put(secret).bytes())) == kNowhere);
}

TEST_CASE("anyone's key verifies an answer file") {
  const Files files;
  const auto verify = [&](const std::string& function, const std::string& field) {
    test::interpol({"answer", function, "--field", field, "--at", "10", "--out",
                    files.folder / "answer", "--force"});
    return test::interpol({"verify", files.key, files.folder / "answer"});
  };
  CHECK(verify(files.right, "goldilocks").out == "10\t987654321\n");
  CHECK(verify(files.wrong, "goldilocks").code == 1);
  CHECK(verify(files.right, "mersenne61").code == 2);
  CHECK(test::interpol({"verify", files.key, files.key}).code == 2);
}

TEST_CASE("a key is private, is not overwritten, and refuses once its budget is spent") {
  const Files files;
  using std::filesystem::perms;
  const std::string before = content_of(files.key);
  CHECK(test::interpol({"keygen", files.wrong, "--out", files.key}).code == 2);
  CHECK(content_of(files.key) == before);
  CHECK(test::interpol({"keygen", files.right, "--out", files.right, "--force"}).code == 2);

  // 2^64 − 2^32 + 1 over 2^59 leaves a budget of 31.
  test::interpol({"keygen", files.right, "--security-bits", "59", "--out", files.key, "--force"});
  test::interpol({"answer", files.wrong, "--at", "10", "--out", files.folder / "answer"});
  int rejections = 0;
  Outcome outcome;
  while ((outcome = test::interpol({"verify", files.key, files.folder / "answer"})).code == 1 &&
         rejections < 100)
    ++rejections;
  CHECK(rejections == 31);
  check_contains(outcome.err, "error budget");
  CHECK(std::filesystem::status(files.key).permissions() ==
        (perms::owner_read | perms::owner_write));
}
