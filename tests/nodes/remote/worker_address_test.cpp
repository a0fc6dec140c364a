#include "nodes/remote/worker_address.h"
#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

TEST_CASE("a file of workers is read as people collect it, and no complaint shows a secret") {
  const Folder folder;
  const std::string key(64, 'a');
  const std::string secret(32, 'b');
  const std::string first = fmt::format("node-1.example.org:7100/{}/{}", key, secret);
  const std::string second = fmt::format("[fe80::1%eth0]:80/{}/{}", std::string(64, 'c'), secret);
  const auto read = [&](const std::string& content) {
    Words texts;
    for (const WorkerAddress& each : read_worker_addresses(folder.write("workers", content)))
      texts.push_back(each.text());
    return texts;
  };
  for (const char* form : {"{}\n{}", "\xef\xbb\xbfOur workers\r\n\r\n{}\r\n# spare\r\n  {}  \r\n",
                           "address;rack\n\"{}\";1\n;\n{};2\n",
                           "0: listening on {}\n[pod/worker-x7/worker] listening on {}\n"})
    CHECK(read(fmt::format(fmt::runtime(form), first, second)) == Words{first, second});
  CHECK(read(fmt::format("h:1/{}/{}", std::string(64, 'A'), secret)) ==
        Words{"h:1/" + key + "/" + secret});

  for (const auto& [content, cause] : std::map<std::string, std::string>{
           {"\n", "no worker's address"},
           {"10.0.0.1:7100\n" + first, "line 1: expected a worker's whole address"},
           {first + "\n" + second + "0", "line 2: expected"},
           {first.substr(0, first.size() - 1) + "\n" + second, "line 1: expected"},
           {first + "\nssh: no route to host", "line 2: expected"},
           {first + " " + second, "one address on each line"},
           {first + "\n" + first, "line 2: the worker at node-1.example.org:7100 is listed twice"},
           {fmt::format("h:70000/{}/{}", key, secret), "a port from 0 to 65535"}}) {
    const std::string message = complaint([&] { read(content); });
    check_contains(message, cause);
    CHECK(message.find("bbbb") == kNowhere);
  }
}
