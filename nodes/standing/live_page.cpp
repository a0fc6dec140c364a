#include "nodes/standing/live_page.h"

#include "nodes/report/report.h"
#include "nodes/system/helper_program.h"

namespace interpol {
namespace {

constexpr size_t kRepliesKept = 256;
constexpr size_t kMostBlocksNumbered = 100'000;
// A page asks twice a second.
constexpr std::chrono::milliseconds kWatchedWithin(1500);
constexpr std::chrono::milliseconds kLastViewWithin(800);

Json describe_behaviors(const Scenario& scenario) {
  Json behaviors = Json::array();
  for (const auto& [name, kind] : behavior_kinds()) {
    const bool is_program = std::ranges::count(kind.keys, "command", &ScenarioKey::path) > 0;
    if (kind.needs_leaked_keys || (is_program && !are_programs_allowed) ||
        (!kind.needs_work.empty() && kind.needs_work != scenario.work_key))
      continue;
    Json keys = Json::array();
    for (const ScenarioKey& key : kind.keys) {
      if (!Fault::can_set(key.path)) continue;
      keys.push_back({{"name", key.path},
                      {"help", fmt::format("{} It takes {}.", key.help, key.type.words)},
                      {"isNeeded", key.need == ScenarioKey::Need::kAlways},
                      {"fallback", key.fallback.is_null() ? "" : to_text(key.fallback)}});
    }
    behaviors.push_back({{"name", name}, {"does", kind.does}, {"keys", keys}});
  }
  return behaviors;
}

}  // namespace

Json LivePage::describe_cluster() const {
  const ClientOptions ports = client_ != nullptr ? client_->options : ClientOptions();
  const char* source = ports.engine_api ? "the Engine API" : "a followed server";
  const std::span<const uint64_t> blocks = plan_.data->block_numbers();
  std::vector<size_t> widths;
  for (const Offer& offer : plan_.data->offers) widths.push_back(offer.shape.form.input_width());
  return {{"source", ports.has_source() ? source : ""},
          {"http", ports.http ? ports.http->text() : ""},
          {"name", plan_.scenario.name},
          {"address", queries_.text()},
          {"report", (std::filesystem::absolute(folder_) / "report.html").string()},
          {"protocol", plan_.scenario.protocol.name()},
          {"takesQueries", !plan_.data->offers.empty()},
          {"folder", std::filesystem::absolute(folder_).string()},
          {"inputWidths", widths},
          {"watched", plan_.scenario.document->value("/ledger/watch"_json_pointer, Json::array())},
          {"blocks", blocks.size()},
          {"blockNumbers", blocks.first(blocks.size() > kMostBlocksNumbered ? 0 : blocks.size())},
          {"behaviors", describe_behaviors(plan_.scenario)}};
}

std::optional<PageReply> LivePage::show(std::string_view path,
                                        const std::optional<std::string>& body) {
  if (path == "order" && body) {
    const uint64_t number = orders_++;
    replies_[number] = nullptr;
    if (replies_.size() > kRepliesKept) replies_.erase(replies_.begin());
    controller_.obey(*body, [this, number](const Json& reply) {
      loop_.post([this, number, reply] {
        if (replies_.contains(number)) replies_[number] = reply;
      });
    });
    return PageReply{std::to_string(number)};
  }
  if (path.starts_with("reply/")) {
    const auto found = std::ranges::find_if(
        replies_, [&](const auto& reply) { return path == fmt::format("reply/{}", reply.first); });
    return PageReply{found == replies_.end() ? R"({"error": "its reply is no longer kept"})"
                                             : to_text(found->second)};
  }
  if (path == "view") {
    last_viewed_ = Clock::now();
    Json view = controller_.view();
    view["ending"] = ending_;
    return PageReply{to_text(view)};
  }
  if (!path.empty()) return std::nullopt;
  return PageReply{format_page("live.js", to_text(describe_cluster())), true};
}

void LivePage::show_verdict(const Run& run, Clock::time_point stopped) {
  if (stopped - last_viewed_ > kWatchedWithin) return;
  const Judgement judgement = judge(run);
  ending_ = {{"verdict", judgement.verdict}, {"passed", judgement.failures.empty()}};
  for (const auto end = Clock::now() + kLastViewWithin; Clock::now() < end;)
    loop_.run_one_until(end);
}

}  // namespace interpol
