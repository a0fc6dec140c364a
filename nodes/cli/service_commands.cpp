#include "formats/stored/delegation_files.h"
#include "formats/stored/query.h"
#include "net/service.h"
#include "nodes/cli/function_arguments.h"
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

}  // namespace

int serve_command(const Arguments& arguments) {
  const HostPort listen = arguments.listen.empty() ? HostPort() : HostPort::parse(arguments.listen);
  Function function = load_function(arguments);
  expect_memory(static_cast<double>(function.form.size() * function.field->element_bytes()));
  function = load_into_memory(std::move(function));
  const Shape shape = Shape::of(function);
  run_service(
      {listen, longest_query_bytes(shape), std::max<size_t>(4, available_cores()),
       [](const HostPort& address) { print(fmt::format("listening on {}\n", address.text())); },
       [&](ByteSpan query) { return reply_to_query(function, shape, query); }});
  return kExitDone;
}

int query_command(const Arguments& arguments) {
  const HostPort server = HostPort::parse(arguments.server);
  KeyFile key(arguments.key);
  const Shape shape = key.key().shape;
  const Matrix inputs = load_inputs(arguments, shape, key.key().input_range);
  Matrix values = shape.field->zeros(0, shape.form.output_width());
  while (values.rows() < inputs.rows()) {
    const ConstView some = inputs.view().row_range(
        values.rows(), std::min(most_query_inputs(shape), inputs.rows() - values.rows()));
    const auto patience = arguments.timeout_ms ? std::chrono::milliseconds(*arguments.timeout_ms)
                                               : patience_for(shape, some.rows);
    const std::optional<Bytes> reply =
        ask_service(server, encode_query(shape, some), longest_reply_bytes(shape), patience);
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

}  // namespace interpol
