#include "nodes/adversaries/message_json.h"

#include "field/elements.h"
#include "net/model.h"
#include "nodes/scenario/key_types.h"
#include "support/overloaded.h"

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

template <class Item>
void read_key(const Value& item, const std::string& key, std::vector<Item>& list) {
  const std::optional<Value> given = item.find(key);
  if (!given) return;
  list.clear();
  for (const Value& number : given->items())
    list.push_back(static_cast<Item>(number.count(0, std::numeric_limits<Item>::max())));
}

// The one accused node is written as a list. Evidence that names no single node becomes unreadable.
void read_key(const Value& item, const std::string& key, uint32_t& number) {
  if (key == "nodes") {
    NodeList nodes;
    read_key(item, key, nodes);
    number = nodes.size() == 1 ? nodes.front() : UINT32_MAX;
  } else if (const auto given = item.find(key)) {
    number = given->count(0, UINT32_MAX);
  }
}

void read_key(const Value& item, const std::string& key, Time& time) {
  if (const auto given = item.find(key)) time = Time(given->count(0, INT64_MAX));
}

// Shows `visit` each field that a program sees as it is, with its key.
void for_each_key(auto& message, const auto& visit) {
  std::visit(
      [&](auto& kind) {
        visit("round", kind.round);
        if constexpr (requires { kind.proven; }) visit("nodes", kind.proven);
        if constexpr (requires { kind.accused; }) visit("nodes", kind.accused);
        if constexpr (requires { kind.absent; }) visit("absent", kind.absent);
        if constexpr (requires { kind.lag; }) visit("lag_ns", kind.lag);
        if constexpr (requires { kind.slots; }) visit("covered", kind.slots);
        if constexpr (requires { kind.exchange; }) visit("exchange", kind.exchange);
        if constexpr (requires { kind.segment; }) visit("segment", kind.segment);
        if constexpr (requires { kind.rounds; }) visit("rounds", kind.rounds);
      },
      message);
}

Json plain_keys_of(const Message& message) {
  Json line{{"kind", name_of(header_of(message).type)}, {"nodes", Json::array()}};
  for_each_key(message, Overloaded{[&](const char* key, Time time) { line[key] = time.count(); },
                                   [&](const char* key, const auto& value) { line[key] = value; }});
  if (line["nodes"].is_number()) line["nodes"] = Json::array({line["nodes"]});
  return line;
}

// An array keeps its shape if it keeps its size.
void read_label(const NodeSetup& node, const Value& item, size_t bytes_before, Share& share) {
  if (!node.settings.protocol.pledges().sends_arrays) return;
  const bool is_new = !share.label;
  Label& label = is_new ? share.label.emplace() : *share.label;
  if (const auto tag = item.find("tag")) label.tag = tag->text();
  if (!is_new && share.values.size() == bytes_before) return;
  const std::optional<Value> values = item.find("values");
  const size_t rows = values ? values->items().size() : 0;
  const size_t count = share.values.size() / node.field.element_bytes();
  label.shape = {static_cast<uint32_t>(rows), static_cast<uint32_t>(rows > 0 ? count / rows : 0)};
}

SharePtr read_share(const BehaviorSetup& setup, const Value& item, const MessageHeader& message,
                    const SharePtr& before) {
  const bool is_evidence = message.type == MessageType::kEvidence;
  const auto height = static_cast<uint32_t>(setup.node.job.store_of(0).rows(0));
  Share share = before ? *before : Share{message.round, height, {}, {}};
  if (!is_evidence) share.round = message.round;
  if (is_evidence) read_key(item, "share_round", share.round);
  if (const auto given = item.find("height")) share.rows = given->count(0, INT32_MAX);
  read_key(item, "covered", share.covered);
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
      !is_evidence && share.signature == (before ? before->signature : Signature{});
  return before && share == *before ? before
         : is_ours_to_sign          ? setup.sign(share)
                                    : std::make_shared<const Share>(share);
}

void read_supplement(const NodeSetup& node, const Value& item, msg::Share& message) {
  const std::optional<Value> given = item.find("supplement");
  if (!given) return;
  Supplement supplement{{}, read_values(node, given->with_keys({"rows", "values"}).get("values"))};
  read_key(*given, "rows", supplement.rows);
  const auto& before = message.supplement;
  if (before && before->rows == supplement.rows && before->values == supplement.values) return;
  message.supplement =
      supplement.rows.empty() ? nullptr : std::make_shared<const Supplement>(std::move(supplement));
}

// A message of another kind starts from the keys that both kinds have.
Message read_message(const BehaviorSetup& setup, const Value& item, const Message& original) {
  Message message = original;
  if (const auto kind = item.find("kind")) {
    const auto type =
        static_cast<MessageType>(kind->choice({kMessageNames.begin(), kMessageNames.end()}));
    const std::optional<Message> blank = blank_message({type, 0});
    if (!blank) kind->complain("no message is of this kind; send junk as raw");
    if (type != header_of(original).type) message = *blank;
  }
  const Json kept = plain_keys_of(original);
  for_each_key(message, [&](const char* key, auto& field) {
    read_key(item.find(key) ? item : Value(kept), key, field);
  });
  const SharePtr* before = field_of<SharePtr>(original);
  if (SharePtr* share = field_of<SharePtr>(message))
    *share = read_share(setup, item, header_of(message), before != nullptr ? *before : nullptr);
  if (auto* share = std::get_if<msg::Share>(&message)) read_supplement(setup.node, item, *share);
  return message;
}

Letter read_letter(const BehaviorSetup& setup, const Value& item, Letter letter) {
  if (const auto to = item.find("to"))
    letter.to = static_cast<NodeId>(to->count(0, setup.node.settings.nodes() - 1));
  if (letter.to == setup.node.self) item.get("to").complain("a node cannot send to itself");
  if (const auto delay = item.find("delay_ms"))
    letter.delay += from_milliseconds(delay->number(0, kMaxMilliseconds));
  letter.message = read_message(setup, item, letter.message);
  if (const auto raw = item.find("raw")) letter.raw = make_packet(read_hex(*raw));
  // Later behaviours would take its round and its rows for real ones.
  letter.is_final = true;
  return letter;
}

}  // namespace

Json describe_message(const NodeSetup& node, const Message& message) {
  Json line = plain_keys_of(message);
  if (const SharePtr* held = field_of<SharePtr>(message)) {
    const Share& share = **held;
    line.update({{"values", values_json(node, share)},
                 {"covered", share.covered},
                 {"height", share.rows},
                 {"signature", to_hex(share.signature)}});
    if (std::holds_alternative<msg::Evidence>(message)) line["share_round"] = share.round;
    if (const Blocks& blocks = node.settings.blocks;
        blocks.tree && share.rows <= node.job.most(&Store::most_rows) &&
        share.covered.size() <= GroupTree::kBlockSources)
      line["rows"] = slots_of(blocks, node.self, share);
    if (share.label) line["tag"] = readable(share.label->tag);
  }
  const auto* own = std::get_if<msg::Share>(&message);
  if (own == nullptr) return line;
  if (const Feed& feed = *node.job.feed;
      !feed.is_ordered() && own->round < feed.rounds() && !feed.has_forgotten(own->round)) {
    const Matrix inputs = feed.inputs(own->round);
    line["inputs"] = rows_json(node.field, inputs.bytes(), inputs.rows());
  }
  if (const auto& more = own->supplement)
    line["supplement"] = {
        {"rows", more->rows},
        {"values", rows_json(node.field, more->values, batch_of(node.job, own->round))}};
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
    item.with_keys({"type",      "from",        "to",         "kind",     "round",   "values",
                    "delay_ms",  "nodes",       "absent",     "lag_ns",   "covered", "height",
                    "signature", "share_round", "supplement", "exchange", "raw",     "node",
                    "inputs",    "tag",         "segment",    "rounds",   "rows"});
    if (is_addressed || item.find("to")) letters.push_back(read_letter(setup, item, original));
  }
  return letters;
}

}  // namespace interpol
