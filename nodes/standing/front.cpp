#include "nodes/standing/front.h"

#include <unistd.h>
#include <future>
#include <thread>
#include "formats/stored/query.h"
#include "net/page_server.h"
#include "net/service.h"
#include "nodes/engines/kept_seat.h"
#include "nodes/report/standing_run.h"
#include "nodes/scenario/document.h"
#include "nodes/standing/live_page.h"
#include "nodes/system/console.h"
#include "nodes/system/resources.h"

namespace interpol {
namespace {

constexpr std::chrono::milliseconds kLookEvery(25);

// The protocol and its queries run on a thread of their own, and all else on the caller's.
class Front {
 public:
  Front(const Plan& plan, NodeOptions node, const FrontOptions& options)
      : plan_(plan),
        node_(std::move(node)),
        options_(options),
        address_(options.listen),
        journal_(plan, node_.folder),
        monitor_(plan, node_.folder),
        queue_(plan, journal_, monitor_,
               {std::bind_front(&Front::attach, this), std::bind_front(&Front::start, this),
                std::bind_front(&Front::note, this)}),
        client_(make_client()),
        crew_(options.workers.empty()
                  ? nullptr
                  : remote::make_crew(plan, options.workers, node_.folder, queue_.loop())),
        controller_(plan, journal_, queue_, monitor_, options.processes, crew_.get(),
                    client_.get()),
        own_(plan.data->make_feed()) {
    node_.front = &queue_;
    node_.inner_peers = crew_.get();
    if (crew_) node_.on_setup = std::bind_front(&remote::Crew::note_setup, crew_.get());
    if (node_.life > 0) controller_.resume(read_journal_faults(node_.folder, plan.scenario.nodes));
  }

  Run serve(const Identity& identity) {
    key_ = identity.public_key();
    size_t longest = 0;
    for (const Offer& offer : plan_.data->offers)
      longest = std::max(longest, longest_query_bytes(offer.shape));
    // Idlers at one door must not use up the descriptors of another.
    const size_t spare = spare_descriptors(plan_.settings.nodes());
    const RequestHandler take = std::bind_front(&Front::take_query, this);
    const auto queries =
        serve_requests(queue_.loop(), address_, identity, {longest, spare / 2}, take);
    const auto own_queries = longest == 0 ? nullptr
                                          : serve_owner(queue_.loop(), query_socket(node_.folder),
                                                        {longest, spare / 4}, take);
    const auto orders =
        serve_owner(loop_, control_socket(node_.folder), {kLongestOrderBytes, spare / 8},
                    [this](const Bytes& order, const Respond& respond) {
                      controller_.obey(as_text(order), [respond](const Json& reply) {
                        respond(ByteWriter().put_raw(as_bytes(to_text(reply))).take());
                      });
                    });
    page_ = serve_page(loop_, spare / 8,
                       [this](std::string_view path, const std::optional<std::string>& body) {
                         return live_.show(path, body);
                       });
    loop_.repeat(kLookEvery, [this] { look_around(); });
    controller_.look_at_processes();
    auto protocol = std::async(std::launch::async, [&] {
      const std::shared_ptr<void> stop_loop(
          nullptr, [this](void*) { loop_.post([this] { loop_.stop(); }); });
      run_node(plan_, {identity}, node_);
    });
    const std::shared_ptr<void> stop_protocol(nullptr, [this](void*) {
      queue_.close();
      ::unlink(control_socket(node_.folder).c_str());
      ::unlink(query_socket(node_.folder).c_str());
    });
    loop_.run();
    const Clock::time_point stopped = Clock::now();
    if (client_) client_->close();
    protocol.get();
    look_around();
    if (options_.processes != nullptr) options_.processes->dismiss(2 * plan_.settings.timeout);
    Run run = conclude_standing(plan_, controller_.faults(), node_.folder);
    live_.show_verdict(run, stopped);
    return run;
  }

 private:
  std::unique_ptr<EthereumClient> make_client() {
    if (!plan_.is_live) return nullptr;
    const Path table = kept_table_path(node_.folder, node_.id);
    if (node_.life > 0 && (!is_present(table) || !DiskStorage::is_sound(table)))
      refuse("{}: it is missing or damaged, so the ledger cannot go on", table.string());
    return std::make_unique<EthereumClient>(plan_, node_.folder, options_.client, queue_, loop_,
                                            spare_descriptors(plan_.settings.nodes()) / 4);
  }

  void attach(Job& job) const {
    if (!client_) return;
    auto& table = dynamic_cast<evm::ChainTable&>(*job.table);
    table.window.emplace();
  }

  void start(Job& job, Round round) {
    if (client_) client_->chain.start(job, round);
    loop_.post([this] { open(); });
  }

  void note(const Event& event) const {
    if (crew_) crew_->note(event);
  }

  void open() {
    print(fmt::format("listening on {}\nwatch it at {}\n{}", address_.text(), page_.address,
                      client_ ? client_->addresses() : ""));
    if (!plan_.data->offers.empty()) tell("Clients can pin it with: --server-key " + to_hex(key_));
    tell(fmt::format("Give it orders with: interpol ctl {} status", node_.folder.string()));
    if (client_) return client_->open(options_.pace.value_or(std::chrono::milliseconds()));
    if (options_.pace)
      loop_.repeat(std::max(*options_.pace, std::chrono::milliseconds(1)),
                   [this] { feed_own_round(); });
  }

  void look_around() {
    controller_.look_at_processes();
    for (const std::string& line : monitor_.catch_up()) tell(line);
    if (interruption() != 0) controller_.stop();
  }

  void feed_own_round() {
    if (own_fed_ == own_->rounds() || own_answered_ < own_fed_) return;
    if (queue_.submit({own_->inputs(own_fed_), [this](ConstView) { ++own_answered_; },
                       own_->matrix_of(own_fed_), true}))
      ++own_fed_;
  }

  void take_query(const Bytes& message, const Respond& respond) try {
    const size_t function = plan_.data->find_offer(function_in_query(message));
    const Shape& shape = plan_.data->offers[function].shape;
    std::optional<Matrix> inputs = decode_query(shape, message);
    if (!inputs) return respond(encode_reply(shape, Matrix()));
    const auto answer = [&shape, respond](ConstView w) { respond(encode_reply(shape, w)); };
    if (!queue_.submit({std::move(*inputs), answer, function})) respond(std::nullopt);
  } catch (const InputError& error) {
    respond(encode_complaint(error.what()));
  }

  const Plan& plan_;
  NodeOptions node_;
  const FrontOptions& options_;
  HostPort address_;
  PublicKey key_{};
  EventLoop loop_;
  FrontJournal journal_;
  Monitor monitor_;
  QueryQueue queue_;
  /// Null unless the plan is live.
  std::unique_ptr<EthereumClient> client_;
  /// Null unless the workers are on other machines.
  std::unique_ptr<remote::Crew> crew_;
  Controller controller_;
  PageServer page_;
  LivePage live_{plan_, controller_, loop_, address_, node_.folder, client_.get()};
  std::unique_ptr<Feed> own_;
  Round own_fed_ = 0;
  std::atomic<Round> own_answered_ = 0;
};

}  // namespace

bool has_own_rounds(const Json& given) {
  return given.contains("inputs") || !standing_scenario(given, "").document->contains("inputs");
}

Scenario standing_scenario(Json document, const std::string& source) {
  document["front"] = true;
  document.erase("rows");
  const auto needs_inputs = [&](const ScenarioKey& key) {
    return document.contains(key.name()) && key.companions == Names{"inputs"};
  };
  if (std::ranges::any_of(keys_in(""), needs_inputs))
    document.emplace("inputs", Json{{"random", 1}});
  return parse_scenario(std::move(document), source);
}

Run run_front(const Plan& plan, const Identity& identity, NodeOptions node,
              const FrontOptions& options) {
  return Front(plan, std::move(node), options).serve(identity);
}

}  // namespace interpol
