#include "formats/stored/delegation_files.h"
#include "formats/stored/query.h"
#include "net/service.h"
#include "nodes/cli/function_options.h"
#include "nodes/scenario/defaults.h"
#include "nodes/system/exit_code.h"
#include "nodes/system/resources.h"
#include "support/parallel.h"

namespace interpol {
namespace {

std::chrono::milliseconds patience_for(const Shape& shape, size_t inputs) {
  const double work_ms = static_cast<double>(shape.form.size()) * static_cast<double>(inputs) *
                         typical_multiplication_ns(*shape.field) / 1e6;
  return std::chrono::milliseconds(static_cast<int64_t>(20'000 + 100 * work_ms));
}

struct ServeCommand {
  explicit ServeCommand(Options& options) : source(options) {
    options.text("--listen", listen_at, "HOST:PORT", "Port 0 picks one (default 127.0.0.1:0)");
  }

  int run() const {
    const HostPort listen = listen_at.empty() ? HostPort() : HostPort::parse(listen_at);
    Function function = source.load();
    expect_memory(static_cast<double>(function.form.size() * function.field->element_bytes()));
    function = load_into_memory(std::move(function));
    const Shape shape = Shape::of(function);
    run_service(
        {listen,
         {longest_query_bytes(shape), spare_descriptors(0)},
         std::max<size_t>(4, available_cores()),
         [](const HostPort& address) { print(fmt::format("listening on {}\n", address.text())); },
         [&](ByteSpan query) { return reply_to_query(function, shape, query); }});
    return kExitDone;
  }

  FunctionOptions source;
  std::string listen_at;
};

struct QueryCommand {
  explicit QueryCommand(Options& options) : asked(options) {
    options.text("KEY", key_path, "", "From interpol keygen")
        .text("--server", server_at, "HOST:PORT", "The server")
        .required()
        .text("--function", function, "NAME", "Which of a cluster's functions to ask")
        .count("--timeout-ms", timeout_ms, 1, static_cast<uint64_t>(kMaxMilliseconds),
               "How long to wait for each reply (default: fits the function)");
  }

  int run() const {
    const HostPort server = HostPort::parse(server_at);
    KeyFile key(key_path);
    const Shape shape = key.key().shape;
    const Matrix inputs = asked.load(shape, key.key().input_range);
    Matrix values = shape.field->zeros(0, shape.form.output_width());
    while (values.rows() < inputs.rows()) {
      const ConstView some = inputs.view().row_range(
          values.rows(), std::min(most_query_inputs(shape), inputs.rows() - values.rows()));
      const auto patience =
          timeout_ms ? std::chrono::milliseconds(*timeout_ms) : patience_for(shape, some.rows);
      const Bytes query = encode_query(shape, some);
      const std::optional<Bytes> reply =
          ask_service(server, function.empty() ? query : encode_named({function, query}),
                      longest_reply_bytes(shape), patience);
      const std::optional<Answer> answer =
          reply ? located([&] { return server.text(); },
                          [&] { return decode_reply(shape, some, *reply); })
                : std::nullopt;
      Notes notes;
      const std::optional<Matrix> checked = answer ? key.verify(*answer, notes) : std::nullopt;
      tell_notes(notes);
      if (!checked) {
        tell(fmt::format("interpol: rejected: {} {}", server.text(),
                         answer ? "gave a wrong answer" : "sent something that is not an answer"));
        return kExitFailed;
      }
      copy(*checked, values.append_rows(some.rows));
    }
    print_values(inputs, values);
    return kExitDone;
  }

  InputOptions asked;
  std::string key_path;
  std::string server_at;
  std::string function;
  std::optional<uint64_t> timeout_ms;
};

}  // namespace

Commands service_commands() {
  return {
      Command::of<ServeCommand>("serve", "Answer queries over TCP",
                                "interpol serve f.txt --field goldilocks --listen 127.0.0.1:7000"),
      Command::of<QueryCommand>("query", "Ask a server, check its answer, and print the values",
                                "interpol query f.key --server 127.0.0.1:7000 --at 3")};
}

}  // namespace interpol
