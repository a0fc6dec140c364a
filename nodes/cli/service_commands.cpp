#include "formats/stored/delegation_files.h"
#include "formats/stored/query.h"
#include "net/service.h"
#include "nodes/cli/function_options.h"
#include "nodes/engines/admission.h"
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
    options.text("--listen", listen_at, "HOST:PORT", "Port 0 picks one (default 127.0.0.1:0)")
        .text("--identity", identity_path, "FILE",
              "The server's signing key, from interpol identity (default: a new one)");
  }

  int run() const {
    const HostPort listen = listen_at.empty() ? HostPort() : HostPort::parse(listen_at);
    const Identity identity = identity_path.empty() ? Identity(draw_identity())
                                                    : Credentials::read(identity_path).identity;
    Function function = source.load();
    expect_memory(static_cast<double>(function.form.size() * function.field->element_bytes()));
    function = load_into_memory(std::move(function));
    const Shape shape = Shape::of(function);
    run_service({listen,
                 identity,
                 {longest_query_bytes(shape), spare_descriptors(0)},
                 std::max<size_t>(4, available_cores()),
                 [&](const HostPort& address) {
                   print(fmt::format("listening on {}\n", address.text()));
                   tell("Clients can pin it with: --server-key " + to_hex(identity.public_key()));
                 },
                 [&](ByteSpan query) { return reply_to_query(function, shape, query); }});
    return kExitDone;
  }

  FunctionOptions source;
  std::string listen_at;
  std::string identity_path;
};

struct QueryCommand {
  explicit QueryCommand(Options& options) : asked(options) {
    options.text("KEY", key_path, "", "From interpol keygen")
        .text("--server", server_at, "HOST:PORT", "The server")
        .required()
        .text("--server-key", server_key, "HEX",
              "Send nothing unless the server has this public key")
        .text("--function", function, "NAME", "Which of a cluster's functions to ask")
        .count("--timeout-ms", timeout_ms, 1, static_cast<uint64_t>(kMaxMilliseconds),
               "How long to wait for each reply (default: fits the function)");
  }

  std::optional<PublicKey> pinned_key() const {
    if (server_key.empty()) return std::nullopt;
    const Bytes bytes = from_hex(server_key).value_or(Bytes());
    if (bytes.size() != sizeof(PublicKey)) refuse("--server-key: a public key has 64 hex digits");
    return load_unaligned<PublicKey>(bytes.data());
  }

  int run() const {
    const HostPort server = HostPort::parse(server_at);
    ServiceClient client(server, pinned_key());
    KeyFile key(key_path);
    const Shape shape = key.key().shape;
    const Matrix inputs = asked.load(shape, key.key().input_range);
    Matrix values = shape.field->zeros(0, shape.form.output_width());
    while (values.rows() < inputs.rows()) {
      const ConstView some = inputs.view().row_range(
          values.rows(), std::min(most_query_inputs(shape), inputs.rows() - values.rows()));
      const auto patience =
          timeout_ms ? std::chrono::milliseconds(*timeout_ms) : patience_for(shape, some.rows);
      const std::optional<Bytes> reply =
          client.ask(encode_query(shape, some, function), longest_reply_bytes(shape), patience);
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
  std::string server_key;
  std::string function;
  std::optional<uint64_t> timeout_ms;
};

}  // namespace

Commands service_commands() {
  return {
      Command::of<ServeCommand>("serve", "Answer queries over TLS",
                                "interpol serve f.txt --field goldilocks --listen 127.0.0.1:7000"),
      Command::of<QueryCommand>("query", "Ask a server, check its answer, and print the values",
                                "interpol query f.key --server 127.0.0.1:7000 --at 3")};
}

}  // namespace interpol
