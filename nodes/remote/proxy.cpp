#include "nodes/remote/proxy.h"

#include "workload/live_feed.h"

namespace interpol::remote {
namespace {

// Each proxy has its own feed, and they must not all keep as many inputs as the front does.
Job make_proxy_job(const Plan& plan) {
  Job job = plan.make_job();
  dynamic_cast<LiveFeed&>(*job.feed).hold_few_rounds();
  return job;
}

}  // namespace

Proxy::Proxy(Shared& shared, NodeId seat, RemoteRows& rows)
    : shared_(shared),
      seat_(seat),
      cycle_({plan_,
              timeline_,
              plan_.lives[seat].front(),
              *plan_.data->field,
              identity_,
              roster_,
              secrets_,
              storage_,
              {.seed = plan_.scenario.seed,
               .work = plan_.data.get(),
               .make_job = std::bind_front(make_proxy_job, std::cref(plan_)),
               .programs = &shared.programs},
              Time::max(),
              nullptr,
              &rows},
             *this) {
  cycle_.prepare();
}

void Proxy::end_setup() { cycle_.usage.setup_seconds = cycle_.participant().work().helper_seconds; }

void Proxy::begin(const std::string& run, int64_t origin_ns) {
  cycle_.usage.run = run;
  cycle_.usage.origin_ns = origin_ns;
  cycle_.begin(std::nullopt);
  log_.emplace(log_path(shared_.folder, seat_));
}

void Proxy::take(Packet packet) {
  if (packet->empty() || !is_running()) return;
  if (is_orders(*packet)) return orders_.take(*packet);
  cycle_.handle_packet(now(), plan_.settings.feeder.value(), std::move(packet));
  advance();
}

void Proxy::advance() {
  for (bool has_worked = log_.has_value(); has_worked && is_running();) {
    has_worked = cycle_.advance(now()).has_worked;
    cycle_.act();
  }
  // Only a script that holds shares back sets a deadline.
  const std::optional<Time> deadline = is_running() ? cycle_.poll_deadline() : std::nullopt;
  if (!deadline) return;
  alarm_.expires_at(shared_.origin + *deadline);
  alarm_.async_wait([this](ErrorCode error) {
    if (!error) advance();
  });
}

void Proxy::send(Send message) {
  if (plan_.settings.feeds(message.to))
    shared_.report({MeshEvent::Kind::kPacket, seat_, std::move(message.packet)});
}

void Proxy::record(Time time, Event event) {
  const Round round = round_of(event);
  LogWriter& log = log_.value();
  if (budget_.is_log_full(round, log.written_bytes())) return;
  log.add(time, event);
  // The front's own log has all that is needed after a kill, so a round costs no write here.
  if (!std::holds_alternative<RoundStarted>(event)) return log.flush();
  budget_.spend(cycle_.feed().matrix_of(round), cycle_.feed().batch(round));
}

void Proxy::report(uint64_t peak_rss_bytes) {
  Usage& usage = cycle_.usage;
  const Work work = cycle_.participant().work();
  usage.follow(work);
  usage.round_seconds = work.helper_seconds - usage.setup_seconds;
  usage.peak_rss_bytes = peak_rss_bytes;
  log_.value().add(usage);
  log_->flush();
}

}  // namespace interpol::remote
