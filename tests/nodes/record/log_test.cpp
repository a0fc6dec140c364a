#include "nodes/record/log.h"

#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

TEST_CASE("an output is its integers, whatever their width, or its decision") {
  Matrix narrow(1, 2, sizeof(uint32_t));
  store_unaligned(uint32_t{4'000'000'000}, narrow.view().address(0, 1));
  const Output elements(std::as_const(narrow).view());
  CHECK(elements.text() == "0,4000000000");
  CHECK(elements == Output("0,4000000000"));
  for (const Output& other : Outputs{"0,4000000001", "0", "valid", ""}) CHECK(elements != other);
  for (const std::string text : {"", "valid", "invalid 3:nonce", "1,,2", "18446744073709551616,7"})
    CHECK(Output(text).text() == text);
  CHECK(Output("valid") != Output("invalid"));
}

TEST_CASE(
    "a log keeps elements in binary over several lives, and those that are lost are missing") {
  const Folder folder;
  make_folders(folder / "logs");
  const Path path = log_path(folder.path(), 0);
  const Outputs outputs{"987654321,2", "3,4", "5,6", "7,8"};
  for (const Round round : {0, 1}) {
    LogWriter log(path);
    log.add(Usage{.life = round, .kernel = "", .run = ""});
    log.add(Time(), RoundFinished{round, ".", 0, {outputs[2 * round], outputs[2 * round + 1]}});
    log.flush();
  }
  const auto read = [&] { return read_logs(folder.path(), {1, 2, 4, Batches(2)})[0].outputs; };
  CHECK(read() == outputs);
  CHECK(content_of(path).find("987654321") == kNowhere);
  std::filesystem::resize_file(values_path(path), 8 * sizeof(uint64_t) - 1);
  CHECK(read() == Outputs{outputs[0], outputs[1], {}, {}});
  std::filesystem::remove(values_path(path));
  CHECK_REFUSED(read(), "node-0.values");
}
