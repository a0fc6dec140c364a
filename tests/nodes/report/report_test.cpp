#include <unistd.h>

#include "helpers/common.h"

using namespace interpol;
using namespace interpol::test;

namespace {

const std::string kHostile = R"(</script><img src=x onerror="window.hacked=1"><!--)";

// Opens a page in Chromium, runs `actions` in it, and returns what they return.
Json browse(const Path& page, const std::string& actions) {
  const Folder folder;
  std::string html = content_of(page);
  html.insert(html.find("<script"),
              "<script>const errors = []; onerror = (message) => errors.push(message);</script>");
  html.insert(html.rfind("</body>"), R"(<script>(async () => {
    const find = (selector) => document.querySelector(selector);
    const saved = async (figure, button) => {
      const blob = new Promise((resolve) => { download = (name, made) => resolve(made); });
      [...document.querySelectorAll(`#${figure} button`)].find((each) => each.textContent === button).click();
      return blob;
    };
    const found = await (async () => {)" +
                                         actions +
                                         R"(})().catch((error) => errors.push(String(error)));
    const text = JSON.stringify({ found, errors, hacked: !!window.hacked || !!find("img"), charts: Object.keys(Chart.instances).length });
    document.documentElement.textContent = "RESULT" + encodeURIComponent(text).replace(/%(..)/g, "~$1") + "RESULT";
  })();</script>)");
  Words command{"timeout",
                "120",
                "chromium",
                "--headless",
                "--disable-gpu",
                "--disable-quic",
                "--no-first-run",
                "--disable-background-networking",
                "--disable-component-update",
                "--disable-sync",
                "--window-size=1200,900",
                "--virtual-time-budget=20000",
                "--user-data-dir=" + folder / "profile",
                "--dump-dom",
                "file://" + folder.write("page.html", html)};
  if (::geteuid() == 0) command.emplace_back("--no-sandbox");
  const std::string dom = execute(command).out;
  REQUIRE(dom.starts_with("<!DOCTYPE html>\n<html lang=\"en\">RESULT"));
  std::string text;
  for (size_t i = dom.find("RESULT") + 6; i < dom.rfind("RESULT"); i += dom[i] == '~' ? 3 : 1)
    text +=
        dom[i] == '~' ? static_cast<char>(std::stoi(dom.substr(i + 1, 2), nullptr, 16)) : dom[i];
  const Json seen = Json::parse(text);
  CHECK(seen["errors"] == Json::array());
  CHECK(seen["hacked"] == false);
  CHECK(seen["charts"] >= 4);
  return seen["found"];
}

bool lacks_chromium() {
  if (shell("command -v chromium").code == 0) return false;
  skip("chromium is not installed");
  return true;
}

}  // namespace

TEST_CASE("the report leads with the verdict, explains evictions, and keeps hostile text as text") {
  if (lacks_chromium()) return;
  const Folder folder;
  REQUIRE(test::interpol({"run", example("ledger"), "--set", "name=" + Json(kHostile).dump(),
                          "--out", folder / "run"})
              .code == 0);
  const Json found = browse(folder / "run/report.html", R"(
    Object.assign(find("#timeline select"), { value: 4 }).onchange();
    Object.assign(find("#round"), { value: 15 }).oninput();
    return { first: find("main > *").textContent, name: find(".name").textContent, story: find(".story").textContent, checks: await (await saved("checks", "CSV")).text(),
             rejections: find("#rejections table").innerText };)");
  check_contains(found["first"], "All 3 honest nodes decided 30 blocks correctly");
  CHECK(found["name"] == kHostile);
  check_contains(found["story"], "Round 15: nodes 0, 3 and 5 evicted it for a wrong share");
  check_contains(found["checks"], "\n15,0,.,.,.,1,0,1,1,1\n");
  check_contains(found["rejections"], "22\t20\tbalance");
}

TEST_CASE("the timeline draws every cheater, a crash as a crash, and a partition") {
  if (lacks_chromium()) return;
  const Folder folder;
  test::interpol(
      {"run", example("ledger"), "--out", folder / "run", "--set", "nodes=9", "--set",
       R"(network.partitions=[{"groups": [[0]], "from_round": 2, "to_round": 2}])", "--set",
       "timeout_ms=500", "--set",
       R"(adversaries=[{"nodes": "1-7", "behavior": "cover-up"}, {"nodes": 8, "behavior": "crash", "from_round": 4}])"});
  const Json found = browse(folder / "run/report.html", R"(
    const sets = Chart.getChart(find("#timeline canvas")).data.datasets;
    return { ...Object.fromEntries(sets.map(({ label, data }) => [label, [...new Set(data.map((mark) => mark.node))]])), slow: find(".slow").textContent };)");
  CHECK(found["cheated"] == Json{1, 2, 3, 4, 5, 6, 7});
  CHECK(found["crashed or paused"] == Json{8});
  check_contains(found["slow"], "Round 2 took");
}

TEST_CASE("a sweep's page plots means and deviations") {
  if (lacks_chromium()) return;
  const Folder folder;
  test::interpol({"sweep", example("stale"), "--engine", "sim", "--vary", "nodes=0,4,8", "--vary",
                  "name=a," + Json(kHostile).dump(), "--set", "network.jitter_ms=9", "--repeat",
                  "2", "--out", folder / "s"});
  const Json found = browse(folder / "s/report.html",
                            "return Object.values(Chart.instances)[0].data.datasets.map(({ label, "
                            "data }) => ({ label, data }));");
  REQUIRE(found.size() == 2);
  check_contains(found[1]["label"], "<img");
  CHECK(found[0]["data"][1]["x"] == 8);
  CHECK(found[0]["data"][1]["deviation"] > 0);
}

TEST_CASE("a long run's report is no larger than a short one's") {
  const Folder folder;
  REQUIRE(test::interpol({"run", example("recompute"), "--engine", "sim", "--set",
                          "polynomial.random=20", "--set", "inputs.random=30000", "--set",
                          "adversaries.0.probability=1", "--out", folder / "run"})
              .code == 0);
  CHECK(std::filesystem::file_size(folder / "run/report.html") < 400'000);
}
