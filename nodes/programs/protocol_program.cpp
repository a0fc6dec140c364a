#include "nodes/programs/protocol_program.h"

#include "formats/text/json.h"

namespace interpol {
namespace {

// All is in 64-bit words. Text is its length and its padded bytes. An array is the number of its
// dimensions, each extent, and its elements.
using Word = uint64_t;
using Method = ProtocolProgram::Call::Method;

enum class Said : uint8_t { kDone, kRead, kRandom, kRaised };
enum class Asked : uint8_t { kNothing, kPost, kPostAgain, kAlarm, kEviction, kOutput };

size_t padded(size_t bytes) { return divide_up(bytes, sizeof(Word)) * sizeof(Word); }

void put_text(ByteWriter& writer, std::string_view text) {
  writer.put<Word>(text.size())
      .put_raw(as_bytes(text))
      .put_raw(Bytes(padded(text.size()) - text.size()));
}

std::string get_text(ByteReader& reader) {
  const auto size = static_cast<uint32_t>(reader.get<Word>());
  return std::string(as_text(reader.get_raw(padded(size)).first(size)));
}

void put_elements(ByteWriter& writer, ConstView elements) {
  if (elements.element_bytes % sizeof(Word) == 0)
    return void(writer.put_raw(elements.flat().row_bytes(0)));
  Bytes words(elements.rows * elements.cols * sizeof(Word));
  store_words(elements, words.data());
  writer.put_raw(words);
}

Word get_below(ByteReader& reader, Word end) {
  const auto word = reader.get<Word>();
  if (word >= end)
    refuse("its answer is not that of a protocol; start it as python3 -m interpol.serve");
  return word;
}

Share get_array(ByteReader& reader, const Field& field, Round senders_round) {
  Share share;
  share.round = static_cast<Round>(get_below(reader, Word{1} << 32));
  Label& label = share.label.emplace(Label{{}, get_text(reader), senders_round});
  label.shape.resize(get_below(reader, Label::kMostDimensions + 1));
  for (uint32_t& extent : label.shape) extent = static_cast<uint32_t>(reader.get<Word>());
  const ByteSpan words = reader.get_raw(reader.get<Word>());
  const size_t bytes = field.element_bytes();
  if (bytes == padded(bytes)) share.values.assign(words.begin(), words.end());
  for (size_t at = 0; bytes < padded(bytes) && at + bytes <= words.size(); at += padded(bytes))
    share.values.insert(share.values.end(), &words[at], &words[at] + bytes);
  return share;
}

std::string describe_start(const NodeSetup& node) {
  const Delta& delta = node.job.delta_of(0);
  const Settings& settings = node.settings;
  return to_text(Json{
      {"id", node.self},
      {"nodes", settings.blocks.nodes},
      {"participants", settings.nodes()},
      {"verifiers", settings.verifiers.empty() ? all_nodes(settings.nodes()) : settings.verifiers},
      {"rows", delta.rows(0)},
      {"cols", delta.cols()},
      {"field", node.field.info().name},
      {"element_bytes", node.field.element_bytes()}});
}

Bytes encode_calls(Word object, const NodeSetup& node,
                   std::span<const ProtocolProgram::Call> calls) {
  ByteWriter writer;
  writer.put(object).put<Word>(calls.size());
  for (const auto& [method, round, sender, array] : calls) {
    writer.put(static_cast<Word>(method)).put<Word>(round).put<Word>(sender);
    if (method == Method::kStart) {
      put_text(writer, describe_start(node));
      continue;
    }
    const Label& label = array->label.value();
    put_text(writer, label.tag);
    if (method == Method::kWake) continue;
    writer.put<Word>(label.shape.size());
    for (const uint32_t extent : label.shape) writer.put<Word>(extent);
    put_elements(writer, view_of(node.field, array->values));
  }
  return writer.take();
}

// Rows of Δ, or random elements.
Bytes supply(Said wanted, ByteReader& reader, const NodeSetup& node) {
  Delta& delta = node.job.delta_of(0);
  const size_t count = get_below(reader, Word{1} << 32);
  Matrix elements = node.field.zeros(count, wanted == Said::kRead ? delta.cols() : 1);
  if (wanted == Said::kRandom) node.field.sample(node.random, elements.view().flat());
  for (size_t i = 0; wanted == Said::kRead && i < count; ++i)
    delta.read_row(get_below(reader, delta.rows(0)), elements.row(i));
  ByteWriter writer;
  put_elements(writer, elements);
  return writer.take();
}

ProtocolProgram::Reply decode_steps(ByteReader& reader, const NodeSetup& node, Round round,
                                    size_t calls) {
  ProtocolProgram::Reply reply{1 + get_below(reader, calls),
                               reader.get<Word>(),
                               static_cast<double>(reader.get<Word>()) / 1e9,
                               {}};
  SharePtr array;
  const auto next_array = [&] {
    return std::make_shared<const Share>(get_array(reader, node.field, round));
  };
  while (reader.remaining() > 0) {
    const auto asked = static_cast<Asked>(get_below(reader, static_cast<Word>(Asked::kOutput) + 1));
    auto& request =
        reply.steps.emplace_back(ProtocolProgram::Step{reader.get<Word>(), reader.get<Word>(), {}})
            .request;
    const Word number =
        get_below(reader, asked == Asked::kAlarm ? Word{1} << 60 : node.settings.nodes());
    if (asked == Asked::kPost || (asked == Asked::kPostAgain && !array)) array = next_array();
    if (asked == Asked::kPost || asked == Asked::kPostAgain)
      request = ProtocolProgram::Post{static_cast<NodeId>(number), array};
    if (asked == Asked::kAlarm) request = ProtocolProgram::Alarm{Time(number), next_array()};
    if (asked == Asked::kEviction) request = ProtocolProgram::Eviction{static_cast<NodeId>(number)};
    if (asked != Asked::kOutput) continue;
    const SharePtr w = next_array();
    const Delta& delta = node.job.delta_of(round);
    if (w->values.size() != delta.rows(round) * delta.batch(round) * node.field.element_bytes())
      refuse("its output has the wrong size");
    request = ProtocolProgram::Output{
        transposed(view_of(node.field, w->values).reshaped(delta.rows(round), delta.batch(round)))};
  }
  return reply;
}

}  // namespace

ProtocolProgram::ProtocolProgram(const Scenario& scenario, std::chrono::seconds patience)
    : name_(scenario.protocol.name()),
      patience_(patience),
      program_(scenario.protocol_program.value()) {}

ProtocolProgram::Reply ProtocolProgram::run(uint64_t object, const NodeSetup& node, Round round,
                                            std::span<const Call> calls) {
  const auto place = [&] {
    return fmt::format("protocol {}: node {}, {}", name_, node.self,
                       calls.front().method == Method::kStart
                           ? "before round 0"
                           : fmt::format("round {}", calls.front().round));
  };
  std::string exception;
  Reply reply = located(place, [&] {
    for (Bytes request = encode_calls(object, node, calls); true;) {
      const std::string answer = program_.exchange(request, patience_);
      ByteReader reader(as_bytes(answer));
      const auto said = static_cast<Said>(get_below(reader, static_cast<Word>(Said::kRaised) + 1));
      if (said == Said::kDone) return decode_steps(reader, node, round, calls.size());
      if (said == Said::kRaised) {
        exception = get_text(reader);
        return Reply();
      }
      request = supply(said, reader, node);
    }
  });
  if (reply.calls_made == 0) throw ProtocolFault(fmt::format("protocol {}: {}", name_, exception));
  return reply;
}

}  // namespace interpol
