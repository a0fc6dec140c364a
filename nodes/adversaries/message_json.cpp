#include "nodes/adversaries/message_json.h"

#include "field/elements.h"
#include "net/model.h"
#include "nodes/scenario/key_types.h"

namespace interpol {
namespace {

constexpr size_t kMostLetters = 10'000;

Json rows_json(const Field& field, ByteSpan bytes, size_t rows) {
  const ConstView all = view_of(field, bytes);
  if (rows == 0 || all.cols % rows != 0) rows = 1;
  Json list = Json::array();
  for (size_t row = 0; row < rows; ++row) {
    const std::string text =
        format_elements(all.col_range(row * (all.cols / rows), all.cols / rows));
    list.push_back(text.empty() ? Json::array() : Json(split(text, ',')));
  }
  return list;
}

size_t batch_of(const Job& job, Round round) {
  return round < job.feed->rounds() && !job.has_forgotten(round) ? job.store_of(round).batch(round)
                                                                 : 1;
}

Json values_json(const NodeSetup& node, const Share& share) {
  if (share.label)
    return rows_json(node.field, share.values,
                     share.label->shape.size() > 1 ? share.label->shape.front() : 1);
  const auto columns = node.job.table != nullptr
                           ? columns_of(node.field, *node.job.table, node.settings.blocks, share)
                           : std::nullopt;
  if (!columns) return rows_json(node.field, share.values, batch_of(node.job, share.round));
  Json list = Json::array();
  for (const Column& column : *columns)
    list.push_back(rows_json(node.field, column.values.row_bytes(0), 1).front());
  return list;
}

Bytes read_values(const NodeSetup& node, const Value& rows) {
  ElementParser parser(node.field);
  Matrix elements = node.field.zeros(0, 1);
  const std::vector<Value> list = rows.items();
  for (size_t i = 0; node.job.table != nullptr && i < list.size(); ++i)
    parser.store(list[i].items().size(), false, elements.append_rows(1));
  for (const Value& row : list) {
    for (const Value& item : row.items()) {
      const std::string text = item.text();
      item.checked([&] { parser.parse(text, elements.append_rows(1)); });
    }
  }
  return {elements.bytes().begin(), elements.bytes().end()};
}

Bytes read_hex(const Value& text) {
  const std::optional<Bytes> bytes = from_hex(text.text());
  if (!bytes) text.complain("expected an even number of hex digits");
  return *bytes;
}

template <class List>
void read_list(const Value& item, const std::string& key, List& list) {
  const std::optional<Value> given = item.find(key);
  if (!given) return;
  list.clear();
  for (const Value& number : given->items())
    list.push_back(static_cast<typename List::value_type>(
        number.count(0, std::numeric_limits<typename List::value_type>::max())));
}

// An array keeps its shape if it keeps its size.
void read_label(const NodeSetup& node, const Value& item, size_t bytes_before, Share& share) {
  if (!node.settings.protocol.is_own()) return;
  const bool is_new = !share.label;
  Label& label = is_new ? share.label.emplace() : *share.label;
  if (const auto tag = item.find("tag")) label.tag = tag->text();
  if (!is_new && share.values.size() == bytes_before) return;
  const std::optional<Value> values = item.find("values");
  const size_t rows = values ? values->items().size() : 0;
  const size_t count = share.values.size() / node.field.element_bytes();
  label.shape = {static_cast<uint32_t>(rows), static_cast<uint32_t>(rows > 0 ? count / rows : 0)};
}

void read_share(const BehaviorSetup& setup, const Value& item, RawMessage& message) {
  const SharePtr before = std::exchange(message.share, nullptr);
  const bool is_evidence = message.type == MessageType::kEvidence;
  if (!has_share(message.type)) return;
  Share share =
      before
          ? *before
          : Share{message.round, static_cast<uint32_t>(setup.node.job.store_of(0).rows(0)), {}, {}};
  if (!is_evidence) share.round = message.round;
  if (const auto round = item.find("share_round"); round && is_evidence)
    share.round = round->count(0, UINT32_MAX);
  if (const auto height = item.find("height")) share.rows = height->count(0, INT32_MAX);
  read_list(item, "covered", share.covered);
  if (const auto values = item.find("values")) share.values = read_values(setup.node, *values);
  read_label(setup.node, item, before ? before->values.size() : 0, share);
  if (const auto signature = item.find("signature")) {
    const Bytes bytes = read_hex(*signature);
    if (bytes.size() != share.signature.size())
      signature->complain("a signature has 128 hex digits");
    std::ranges::copy(bytes, share.signature.begin());
  }
  // A program that hands the whole message back has not chosen its signature.
  const bool is_ours_to_sign =
      has_values(message.type) && share.signature == (before ? before->signature : Signature{});
  message.share = before && share == *before ? before
                  : is_ours_to_sign          ? setup.sign(share)
                                             : std::make_shared<const Share>(share);
}

void read_supplement(const NodeSetup& node, const Value& item, RawMessage& message) {
  const std::optional<Value> given = item.find("supplement");
  if (message.type != MessageType::kShare) message.supplement = nullptr;
  if (!given || message.type != MessageType::kShare) return;
  Supplement supplement{{}, read_values(node, given->with_keys({"rows", "values"}).get("values"))};
  read_list(*given, "rows", supplement.rows);
  const auto& before = message.supplement;
  if (before && before->rows == supplement.rows && before->values == supplement.values) return;
  message.supplement =
      supplement.rows.empty() ? nullptr : std::make_shared<const Supplement>(std::move(supplement));
}

Letter read_letter(const BehaviorSetup& setup, const Value& item, Letter letter) {
  RawMessage& message = letter.message;
  if (const auto to = item.find("to"))
    letter.to = static_cast<NodeId>(to->count(0, setup.node.settings.nodes() - 1));
  if (letter.to == setup.node.self) item.get("to").complain("a node cannot send to itself");
  if (const auto delay = item.find("delay_ms"))
    letter.delay += from_milliseconds(delay->number(0, kMaxMilliseconds));
  if (const auto kind = item.find("kind"))
    message.type =
        static_cast<MessageType>(kind->choice({kMessageNames.begin(), kMessageNames.end()}));
  if (const auto round = item.find("round")) message.round = round->count(0, UINT32_MAX);
  if (const auto lag = item.find("lag_ns")) message.lag = Time(lag->count(0, INT64_MAX));
  if (const auto exchange = item.find("exchange")) message.serial = exchange->count(0, UINT32_MAX);
  read_list(item, "nodes", message.nodes);
  read_list(item, "absent", message.absent);
  read_share(setup, item, message);
  read_supplement(setup.node, item, message);
  if (const auto raw = item.find("raw")) letter.raw = std::make_shared<const Bytes>(read_hex(*raw));
  // Later behaviours would take its round and its rows for real ones.
  letter.is_final = true;
  return letter;
}

}  // namespace

Json describe_message(const NodeSetup& node, const RawMessage& message) {
  Json line{{"kind", name_of(message.type)}, {"round", message.round}, {"nodes", message.nodes}};
  if (message.type == MessageType::kShare || message.type == MessageType::kAsk)
    line.update({{"absent", message.absent}, {"lag_ns", message.lag.count()}});
  if (message.serial > 0 &&
      (message.type == MessageType::kFetch || message.type == MessageType::kColumns))
    line["exchange"] = message.serial;
  if (const SharePtr& share = message.share) {
    line.update({{"values", values_json(node, *share)},
                 {"covered", share->covered},
                 {"height", share->rows},
                 {"signature", to_hex(share->signature)}});
    if (message.type == MessageType::kEvidence) line["share_round"] = share->round;
    if (share->label) line["tag"] = readable(share->label->tag);
  }
  if (const Feed& feed = *node.job.feed; message.type == MessageType::kShare &&
                                         !feed.is_ordered() && message.round < feed.rounds() &&
                                         !feed.has_forgotten(message.round)) {
    const Matrix inputs = feed.inputs(message.round);
    line["inputs"] = rows_json(node.field, inputs.bytes(), inputs.rows());
  }
  if (const auto& more = message.supplement)
    line["supplement"] = {
        {"rows", more->rows},
        {"values", rows_json(node.field, more->values, batch_of(node.job, message.round))}};
  return line;
}

std::vector<Letter> read_letters(const BehaviorSetup& setup, std::string_view answer,
                                 const Letter& original, bool is_addressed) {
  if (!trim(answer).starts_with('['))
    refuse(
        "it printed {}, where a list such as [{{}}] is needed; other output belongs on standard "
        "error",
        quote(answer));
  const Json list = parse_json(answer);
  if (list.size() > kMostLetters)
    refuse("its answer has more than the limit of {} messages", with_commas(kMostLetters));
  std::vector<Letter> letters;
  for (const Value& item : Value(list, "answer").items()) {
    item.with_keys({"type",     "from",     "to",        "kind",        "round",
                    "values",   "delay_ms", "nodes",     "absent",      "lag_ns",
                    "covered",  "height",   "signature", "share_round", "supplement",
                    "exchange", "raw",      "node",      "inputs",      "tag"});
    if (is_addressed || item.find("to")) letters.push_back(read_letter(setup, item, original));
  }
  return letters;
}

}  // namespace interpol
