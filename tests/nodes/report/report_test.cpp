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
    const text = JSON.stringify({ found, errors, hacked: !!window.hacked || !!find("img"), charts: document.querySelectorAll("canvas, svg").length });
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
  CHECK(found["went down"] == Json{8});
  check_contains(found["slow"], "Round 2 took");
}

TEST_CASE("a sweep's page plots any column, leads to its runs, and saves a figure with its data") {
  if (lacks_chromium()) return;
  const Folder folder;
  test::interpol({"sweep", example("stale"), "--engine", "sim", "--vary", "nodes=0,4,8", "--vary",
                  "name=a," + Json(kHostile).dump(), "--set", "network.jitter_ms=9", "--repeat",
                  "2", "--out", folder / "s"});
  const Json found = browse(folder / "s/report.html", R"(
    const first = { csv: await (await saved("figure", "CSV")).text(), legend: [...document.querySelectorAll("#figure .legend")].map((each) => each.textContent) };
    find("#figure .series a").dispatchEvent(new MouseEvent("click", { cancelable: true }));
    const links = [...document.querySelectorAll("#figure .runs a")].map((link) => link.getAttribute("href"));
    Object.assign(find("[name=y]"), { value: "duration_ms" }).form.onchange();
    Object.assign(find("[name=width]"), { value: 333 }).form.onchange();
    return { ...first, links, hash: location.hash, svg: await (await saved("figure", "SVG")).text(), zero: find("#zero").textContent,
             failed: find("#failed table").rows.length - 1, dead: find("#failed a"), scenario: find("details").textContent };)");
  REQUIRE(found["legend"].size() == 2);
  check_contains(found["legend"][1], "<img");
  const std::string csv = found["csv"];
  CHECK(
      csv.starts_with("name,nodes,round_ms,deviation,least,most,runs,failed_or_lossy_runs\na,4,"));
  CHECK(std::stod(std::string(split(split(csv, '\n')[1], ',')[3])) > 0);
  check_contains(csv, "\na,8,");
  // Both names give the same point, and each has two repeats.
  REQUIRE(found["links"].size() == 4);
  for (const std::string link : found["links"])
    CHECK(is_present(folder / ("s/" + link.substr(0, link.find('#')))));
  check_contains(found["hash"], "y=duration_ms");
  check_contains(found["svg"], R"(width="333")");
  check_contains(found["svg"], ">Duration, ms<");
  check_contains(found["zero"], "outputs that are wrong");
  check_contains(found["scenario"], R"("stale")");
  CHECK(found["failed"] == 4);
  CHECK(found["dead"].is_null());
}

TEST_CASE("wrong outputs are at the top of a report and of a sweep, even if they were expected") {
  if (lacks_chromium()) return;
  const Folder folder;
  const Outcome sweep = test::interpol({"sweep", example("unchecked"), "--engine", "sim", "--vary",
                                        "name=a", "--out", folder / "s"});
  check_contains(sweep.out, "none failed, but 1 had wrong or missing outputs");
  CHECK(browse(folder / "s/report.html",
               R"(return [find("h1").className, !!find("#figure .marked")];)") ==
        Json{"failed", true});
  const Json found = browse(
      folder / "s/runs/0/report.html",
      R"(return [find("h1").className, find("h1").textContent, find("#about-promises").textContent];)");
  CHECK(found[0] == "failed");
  check_contains(found[1], "Integrity broke.");
  check_contains(found[2], "Foolednode");
  const std::string in_red = browse(
      folder / "s/runs/0/report.html",
      R"(return [...document.querySelectorAll("dd.failed")].map((line) => line.textContent).join("|");)");
  for (const char* words : {"which is wrong", "about output", "broke: integrity"})
    check_contains(in_red, words);
  CHECK(in_red.find("held") == kNowhere);
}

TEST_CASE("a long run's page has exact rounds, the cause of each slow one, and hides none unsaid") {
  if (lacks_chromium()) return;
  const Folder folder;
  run_text(
      R"({"polynomial": {"random": 4096}, "inputs": {"random": 2000}, "nodes": 4, "patience": "fixed", "adversaries": [
    {"nodes": 1, "behavior": "delay", "delay_ms": 90, "from_round": 777, "to_round": 777},
    {"nodes": 1, "behavior": "delay", "delay_ms": 30, "from_round": 1500, "to_round": 1560},
    {"nodes": 2, "behavior": "corrupt", "from_round": 1234}]})",
      {"--engine", "sim", "--out", folder / "run"});
  const Json found =
      browse(folder / "run/report.html",
             R"(return [await (await saved("timeline", "CSV")).text(), find(".slow").innerText];)");
  check_contains(found[0], "\ncheated,1,777,777,");
  check_contains(found[0], "\nevicted,2,1234,1234,for a wrong share");
  CHECK(found[1].get<std::string>().starts_with("Round 777 took"));
  check_contains(found[1], " ms for node 1");
  check_contains(found[1], " more were slow.");
}

TEST_CASE("a slow round is put down to the shares that failed, and all that never came are named") {
  const Folder folder;
  run_text(
      R"({"polynomial": {"random": 65536}, "inputs": {"random": 3}, "nodes": 50, "adversaries": [
    {"nodes": [1, 3], "behavior": "corrupt", "from_round": 1}, {"nodes": "20-41", "behavior": "silent", "from_round": 2}]})",
      {"--engine", "sim", "--out", folder / "run"});
  const auto told = [&](const char* round) {
    return test::interpol({"explain", folder / "run", "--round", round}).out;
  };
  check_contains(told("1"), "; nodes 1 and 3 failed the check; it recomputed");
  check_contains(told("2"), " ms for nodes 20-41; it recomputed");
}

TEST_CASE(
    "a table's page shows what each node stores, and a partition's shows both sides at work") {
  if (lacks_chromium()) return;
  const Folder folder;
  for (const char* name : {"table", "partition"})
    REQUIRE(
        test::interpol({"run", example(name), "--engine", "sim", "--out", folder / name}).code ==
        0);
  const Json table =
      browse(folder / "table/report.html",
             R"(return [await (await saved("storage", "CSV")).text(), find("#ownership")];)");
  const Json result = read_json(folder / "table/result.json");
  const Json& parity = result["nodes"][7]["storage_bytes"];
  check_contains(table[0],
                 fmt::format("\n7,{},{},0,{}\n", parity["block"].dump(), parity["keys"].dump(),
                             result["ledger"]["costs"]["full_node_storage_bytes"].dump()));
  CHECK(table[1].is_null());
  const Json split = browse(folder / "partition/report.html", R"(
    return [run.ownership[run.partitions[0].last].every((rows) => rows > 0), find("#ownership .caption").textContent];)");
  CHECK(split[0] == true);
  check_contains(split[1], "as node 0 saw it");
}

TEST_CASE("each chart is saved as SVG, every liar has a label, and captions fit the protocol") {
  if (lacks_chromium()) return;
  const Folder folder;
  run_text(R"({"polynomial": {"random": 4096}, "inputs": {"random": 3}, "nodes": 200,
    "adversaries": [{"nodes": "100-159", "behavior": "corrupt", "from_round": 1}]})",
           {"--engine", "sim", "--out", folder / "run"});
  const Json found = browse(folder / "run/report.html", R"(
    const drawn = async (id) => new DOMParser().parseFromString(await (await saved(id, "SVG")).text(), "image/svg+xml");
    const [timeline, latency] = [await drawn("timeline"), await drawn("latency")];
    return { labels: [...timeline.querySelectorAll("text")].map((each) => each.textContent),
             marks: timeline.querySelectorAll("path[fill='#e69f00']").length,
             lines: [...latency.querySelectorAll("path[stroke='#0072b2'][stroke-width='1.5']")].map((path) => new Set(path.getAttribute("d").slice(1).split("L")).size) };)");
  for (int liar = 100; liar < 160; ++liar)
    CHECK(std::ranges::count(found["labels"].get<Words>(), std::to_string(liar)) == 1);
  // The legend has one more mark, and one line joins the medians of three rounds.
  CHECK(found["marks"] == 61);
  CHECK(std::ranges::count(found["lines"].get<std::vector<int>>(), 3) == 1);

  test::interpol({"run", example("table"), "--engine=sim", "--set=protocol=replicate", "--out",
                  folder / "full"});
  CHECK(browse(folder / "full/report.html", R"(return find("#storage .caption").textContent;)") ==
        "Each node keeps the whole state.");
}

TEST_CASE("points of a sweep that coincide offer all their runs, and a saved figure has no links") {
  if (lacks_chromium()) return;
  const Folder folder;
  test::interpol({"sweep", example("stale"), "--engine", "sim", "--vary", "nodes=4,8", "--vary",
                  "name=a,b,c", "--out", folder / "s"});
  const Json found = browse(folder / "s/report.html", R"(
    find("#figure .series a").dispatchEvent(new MouseEvent("click", { cancelable: true }));
    return [document.querySelectorAll("#figure .runs a").length, await (await saved("figure", "SVG")).text()];)");
  CHECK(found[0] == 3);
  CHECK(found[1].get<std::string>().find("<a ") == kNowhere);
  check_contains(found[1], ">Name: b<");
}

TEST_CASE("a long run's report is no larger than a short one's") {
  const Folder folder;
  REQUIRE(test::interpol({"run", example("recompute"), "--engine", "sim", "--set",
                          "polynomial.random=20", "--set", "inputs.random=30000", "--set",
                          "adversaries.0.probability=1", "--out", folder / "run"})
              .code == 0);
  CHECK(std::filesystem::file_size(folder / "run/report.html") < 400'000);
}
