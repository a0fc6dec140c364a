#include "fuzz/targets.h"

#include <sys/mman.h>

#include <numeric>
#include "field/make_field.h"
#include "formats/functions/function_file.h"
#include "formats/stored/delegation_files.h"
#include "formats/stored/envelope.h"
#include "formats/stored/query.h"
#include "formats/text/json.h"
#include "helpers/genesis.h"
#include "helpers/program.h"
#include "net/frames.h"
#include "nodes/adversaries/message_json.h"
#include "nodes/record/log.h"
#include "nodes/record/result.h"
#include "nodes/remote/tenancy.h"
#include "nodes/report/report.h"
#include "nodes/report/run_folder.h"
#include "nodes/scenario/document.h"
#include "nodes/scenario/faults.h"
#include "nodes/scenario/plan.h"
#include "nodes/standing/order.h"
#include "protocol/node.h"

namespace interpol::test {
namespace {

const FieldPtr& small_field() {
  static const FieldPtr field = make_field("65537");
  return field;
}

void require(bool condition) {
  if (!condition) throw std::logic_error("a parser accepted what it must not");
}

class MemoryFile {
 public:
  explicit MemoryFile(ByteSpan content) : file_(::memfd_create("fuzz", MFD_CLOEXEC)) {
    write_all(file_, content, "memory");
  }
  Path path() const { return fmt::format("/proc/self/fd/{}", file_.get()); }

 private:
  Descriptor file_;
};

// A message must come out whole, and whatever follows it must not get past the limit.
void frames(ByteSpan input) {
  FrameReader reader(input.size());
  size_t delivered = 0;
  reader.take(ByteWriter().put_sized(input).put_raw(input).bytes(), [&](const Bytes& message) {
    require(++delivered == 1 ? std::ranges::equal(message, input) : message.size() < input.size());
  });
  require(delivered > 0);
}

// Whatever its peers send, a node must reach the end with every output.
void messages(ByteSpan input) {
  Notes notes;
  static const Plan plan = make_plan(
      parse_scenario(
          parse_json(
              R"({"field": 65537, "polynomial": {"random": 12}, "rows": 6, "inputs": {"random": 3}, "nodes": 4})"),
          ""),
      notes);
  static const Identity identity(Identity::Seed{1});
  const Roster roster({}, [](NodeId) { return identity.public_key(); });
  const auto job = plan.make_job();
  SeededRandom random("fuzz", {});
  Node node({0, plan.settings, *plan.data->field, job, identity, roster, random});
  node.prepare();
  while (input.size() >= 2) {
    const ByteSpan packet = input.subspan(2).first(std::min<size_t>(input[1], input.size() - 2));
    node.handle_packet({}, 1 + input[0] % 3, make_packet({packet.begin(), packet.end()}));
    if (input[0] >= 128) node.advance({});
    input = input.subspan(2 + packet.size());
  }
  for (Time now{}; !node.done(); node.handle_timeout(now)) {
    if (!node.advance(now)) now = node.poll_deadline().value();
  }
  require(std::ranges::count_if(node.take_actions(), [](const Action& action) {
            return std::holds_alternative<Event>(action) &&
                   std::holds_alternative<RoundFinished>(std::get<Event>(action));
          }) == 3);
}

// What follows each tilde is a --set.
void scenario(ByteSpan input) {
  const std::vector<std::string_view> parts = split(as_text(input), '~');
  Json document = parse_json(parts.front());
  for (const std::string_view assignment : std::span(parts).subspan(1))
    apply_override(document, std::string(assignment));
  Scenario parsed = parse_scenario(std::move(document), "");
  Notes notes;
  // Paths could name anything on this machine, and a ledger can be slow to draw.
  if (parsed.work_key != "ledger" &&
      to_text(*parsed.document).find("file\"") == std::string::npos) {
    make_plan(std::move(parsed), notes).resolved_scenario(".");
  }
}

// An order, as the control socket and the live page take it.
void orders(ByteSpan input) {
  static const Scenario scenario = parse_scenario(
      parse_json(
          R"({"polynomial": {"random": 9}, "inputs": {"random": 1}, "nodes": 4, "front": true, "adversaries": [{"nodes": "0-2", "behavior": "lazy"}]})"),
      "");
  const auto obey = [](std::string_view text) {
    const Order order = parse_order(text, scenario.nodes);
    Faults faults(scenario);
    Fault fault;
    if (order.verb == Order::Verb::kCheat)
      fault = Fault::cheat(order.node, order.words.front(),
                           {order.words.begin() + 1, order.words.end()}, 3);
    if (order.verb == Order::Verb::kPartition) fault = Fault::partition(order.words, 3);
    faults.expect_possible(fault);
    faults.apply(fault);
    faults.apply({Fault::Kind::kBehave, 5, order.node});
    faults.apply({Fault::Kind::kHeal, 5});
    parse_scenario(faults.replay(), "");
  };
  obey(as_text(input));
}

// A slab that a user sends to a worker, which then multiplies it.
void slabs(ByteSpan input) {
  remote::SlabStore store(1 << 20);
  remote::Tenancy user(store, 1);
  user.answer(ByteWriter().put(remote::Request::kSlab).put_raw(input).bytes());
  ByteWriter request;
  request.put(remote::Request::kMultiply).put(uint32_t{1}).put(remote::name_of_slab(input));
  user.answer(request.put_raw(Bytes(49)).bytes());
}

std::string slab_sample(Layout layout) {
  RowBlock block(*small_field(), layout, 3);
  block.append_each(2, [](size_t row, View out) {
    set_zero(out);
    copy(small_field()->element(7), out.col(row));
  });
  ByteWriter writer;
  remote::put_slab(writer, *small_field(), block.view());
  return std::string(as_text(writer.bytes()));
}

// What an adversary's program prints, in answer to a share.
void program_answers(ByteSpan input) {
  static const Plan plan = [] {
    Notes notes;
    return make_plan(
        parse_scenario(
            parse_json(
                R"({"polynomial": {"random": 9}, "inputs": {"random": 2}, "nodes": 3, "field": 65537,
        "adversaries": [{"nodes": 0, "behavior": "silent"}]})"),
            ""),
        notes);
  }();
  const Job job = plan.make_job();
  const Identity identity = Identity::modelled(0);
  const Roster roster = Roster::modelled();
  SeededRandom random("fuzz", {});
  const BehaviorSetup setup{{0, plan.settings, *plan.data->field, job, identity, roster, random},
                            plan.scenario.adversaries.front(),
                            {}};
  const Letter original{
      1, msg::Share{0, {}, std::make_shared<const Share>(Share{0, 3, {}, Bytes(4)})}};
  for (const Letter& letter : read_letters(setup, as_text(input), original, true)) {
    require(letter.to == 1 || letter.to == 2);
    if (const auto message = decode(letter.raw ? *letter.raw : *encode(letter.message), 3))
      describe_message(setup.node, *message);
  }
}

// The envelope's checksum would stop any change, so it is made here. The first byte says how long
// its body is.
void compact_files(ByteSpan input) {
  ByteReader reader(input);
  ByteWriter file;
  file.put_raw(seal(kCompactFile, reader.get_raw(reader.get<uint8_t>())));
  Notes notes;
  read_function({MemoryFile(file.put_raw(reader.get_raw(reader.remaining())).bytes()).path()},
                notes);
}

std::string compact_sample(const std::string& name) {
  const std::string file = content_of(kSource / "tests/system/samples/v2" / name);
  const size_t length = static_cast<uint8_t>(file.at(kEnvelopeHeadingBytes - sizeof(uint64_t)));
  return static_cast<char>(length) + file.substr(kEnvelopeHeadingBytes, length) +
         file.substr(kEnvelopeHeadingBytes + length + sizeof(Digest));
}

void read_as(const std::string& format, ByteSpan input) {
  Notes notes;
  const Function function = read_function({MemoryFile(input).path(), format, small_field()}, notes);
  require(small_field()->is_canonical(function.coefficients->read_matrix(
      *small_field(), 0, 1, std::min<size_t>(function.form.size(), 4096))));
}

void data_files(ByteSpan input) {
  Notes notes;
  ElementParser parser(*small_field());
  if (input.size() % 4 != 0) return read_as("", input);
  read_inputs(MemoryFile(input).path(), Form::polynomial({2, 2}), parser, notes);
}

// Archives have checksums, so besides trying the input as one, we put its parts in a tar as SciPy's
// arrays.
void archives(ByteSpan input) {
  constexpr size_t kBlock = 512;
  if (!as_text(input).starts_with("~")) return read_as("", input);
  const std::vector<std::string_view> parts = split(as_text(input), '~');
  std::string tar;
  for (size_t i = 1; i + 1 < parts.size(); i += 2) {
    std::string heading(kBlock, '\0');
    parts[i].copy(heading.data(), 90);
    heading.replace(124, 11, fmt::format("{:011o}", parts[i + 1].size()))
        .replace(148, 9, "        0")
        .replace(257, 5, "ustar");
    const std::string sum = fmt::format(
        "{:06o}", std::accumulate(heading.begin(), heading.end(), 0, [](int total, char byte) {
          return total + static_cast<uint8_t>(byte);
        }));
    tar += heading.replace(148, 7, sum + '\0').append(parts[i + 1]);
    tar.resize(divide_up(tar.size(), kBlock) * kBlock);
  }
  read_as("", as_bytes(tar + std::string(2 * kBlock, '\0')));
}

std::string scipy_sample(const std::string& format) {
  const auto array = [](const std::string& name, const std::string& bytes) {
    const std::string heading =
        fmt::format("{{'descr':'|i1','fortran_order':False,'shape':({},)}}\n", bytes.size());
    return fmt::format("~{}.npy~\x93NUMPY\1{}{}{}{}{}", name, '\0',
                       static_cast<char>(heading.size()), '\0', heading, bytes);
  };
  using namespace std::string_literals;
  return array("format", format) + array("shape", "\2\2") + array("data", "\5\7") +
         array("indptr", "\0\1\2"s) + array("indices", "\1\1") + array("row", "\1\1") +
         array("col", "\1\1") + array("offsets", "\1\xff");
}

// The sample files whose place in expected.tsv starts so.
std::vector<std::string> cases_given_as(std::initializer_list<std::string_view> places) {
  const Path folder = kSource / "tests/src/formats/cases";
  const std::string table = content_of(folder / "expected.tsv");
  std::vector<std::string> samples;
  for (const std::string_view line : split(trim(table), '\n')) {
    const std::vector<std::string_view> cells = split(line, '\t');
    if (std::ranges::any_of(places,
                            [&](std::string_view place) { return cells[1].starts_with(place); }))
      samples.push_back(content_of(folder / cells[0]));
  }
  return samples;
}

// A blob is far longer than the fuzzer's inputs, so the last zero digit, or else the first
// byte, is repeated to fill one.
void blobs(ByteSpan input) {
  constexpr size_t kBlobBytes = 131'072;
  if (input.empty()) return;
  std::string content(as_text(input));
  const size_t filler = content.find('0') == std::string::npos ? 0 : content.rfind('0');
  content.insert(filler, (content[filler] == '0' ? 2 * kBlobBytes : kBlobBytes) - 1,
                 content[filler]);
  Notes notes;
  read_function({MemoryFile(as_bytes(content)).path()}, notes);
}

const Path kStoredRun = kSource / "tests/system/samples/v1/ledger-run";

// One node's log in a stored run folder, through to all that is written from it.
void logs(ByteSpan input) {
  static const Folder folder;
  static const Run stored = open_run(kStoredRun);
  folder.write("logs/node-0.jsonl", as_text(input));
  const Run run{stored.scenario, stored.facts, read_logs(folder.path(), stored.facts.dimensions)};
  const Judgement judgement = judge(run);
  require(Json::accept(format_result(run, judgement)) && Json::accept(format_trace(run)));
  format_report(run, judgement);
}

void ledger_files(ByteSpan input) {
  const MemoryFile file(input);
  Notes notes;
  if (as_text(input).find("balance") != std::string::npos) {
    test::read_accounts(file.path());
  } else if (as_text(input).find("from") != std::string::npos) {
    History history = read_exports(
        file.path(), input.size() % 2 == 0 ? Rules::Kind::kEthereum : Rules::Kind::kPayments,
        notes);
    history.opening = sufficient_opening(history);
    right_outputs(history, {});
  } else {
    read_latency_table(file.path(), notes);
  }
}

const Function& small_function() {
  static const Function function{small_field(), Form::polynomial({5, 3}),
                                 make_generated_source(small_field(), 15, "fuzz", 0)};
  return function;
}

// The fuzzer could never find a checksum, so the input is a body and we seal it.
void keys_and_answers(ByteSpan input) {
  const Shape shape = Shape::of(small_function());
  ByteReader reader(input);
  const int kind = reader.get<uint8_t>() % 5;
  const ByteSpan body = reader.get_raw(reader.remaining());
  if (kind == 0) decode_key(seal(kKeyFile, body));
  if (kind == 1) decode_answer(seal(kAnswerFile, body));
  if (kind == 2) reply_to_query(small_function(), shape, body);
  if (kind == 3) decode_reply(shape, small_field()->zeros(1, 2), body);
  if (kind == 4) decode_key(body);
}

std::string text_of(ByteSpan bytes) { return std::string(as_text(bytes)); }

std::vector<std::string> key_samples() {
  const Shape shape = Shape::of(small_function());
  const Matrix inputs = small_field()->zeros(1, 2);
  SeededRandom random("fuzz", {});
  const Bytes key = encode_key(Key::make(small_function(), shape, {.parities = 2}, random));
  const Bytes query = encode_query(shape, inputs);
  return {"2" + text_of(unseal(kKeyFile, key)),
          "3" + text_of(unseal(kAnswerFile,
                               encode_answer(make_answer(small_function(), shape, inputs)))),
          "4" + text_of(query), "5" + text_of(reply_to_query(small_function(), shape, query)),
          "6" + text_of(key)};
}

std::string message_sample() {
  const auto share = std::make_shared<const Share>(Share{0, 6, {}, Bytes(8)});
  std::string sample;
  for (const Message& message : std::vector<Message>{
           msg::Share{0, {2}, share}, msg::Evidence{0, 2, share}, msg::Finished{3}}) {
    const Packet packet = encode(message);
    sample += std::string{'\0', static_cast<char>(packet->size())} + text_of(*packet);
  }
  return sample;
}

}  // namespace

const std::map<std::string, FuzzTarget>& fuzz_targets() {
  using namespace std::string_literals;
  static const std::string address = "0x" + std::string(40, 'a');
  static const std::map<std::string, FuzzTarget> targets{
      {"frames", {frames, {"\4\0\0\0abcd"s}}},
      {"messages", {messages, {message_sample()}}},
      {"scenario",
       {scenario,
        {R"({"field": "2^130-5", "polynomial": {"random": {"degrees": [3, 4]}}, "inputs": {"values": [[1, "0x2"]]}, "nodes": 4, "protocol": "coded", "data_blocks": 2, "expect": {"outputs": [1]}})",
         R"({"matrix": {"random": [3, 4]}, "field": "gf2:0x11d", "inputs": {"random": 2}, "nodes": 3, "network": {"loss": 0.1, "partitions": [{"groups": [[0], "1-2"]}]}, // note
                                   "adversaries": [{"nodes": [1], "behavior": "delay", "delay_ms": 5, "to_round": 1}], "cost": {"slow": [{"nodes": 0, "factor": 2}]}})",
         R"({"ledger": {"transactions": {"synthetic": {"accounts": 2, "blocks": 2, "per_block": 1}}, "inject": [{"block": 1, "kind": "replay"}]}, "nodes": 2}~ledger.inject[0].block=0~nodes=null~nodes=3)"}}},
      {"expressions",
       {[](ByteSpan input) { read_as("expression", input); },
        {"3*x^2 - (y + 1)**3*x + 7", "Mod(3, 65537)*x1^2 + x10",
         "Poly(x**2 + 1, x, domain='ZZ')"}}},
      {"data-files",
       {data_files,
        {"title\n1;2;3\n", "note,exponent,coefficient\n\"a,b\",3,4\n,0,1\n",
         "i;value\n1;5\n2;6\n\n", "a,b\n1,2\n3,4\n", "[[1, 2], [3, -4]]", "[2,1] 5\n[1,1] -3\n\n",
         "%%MatrixMarket matrix coordinate integer symmetric\n2 2 2\n1 1 3\n2 1 4\n\n",
         "\x93NUMPY\1\0\x3a\0{'descr': '<i2', 'fortran_order': False, 'shape': (3,), }\n\1\0\2\0\3\0"s}}},
      {"ledger-files",
       {ledger_files,
        {"hash,nonce,block_number,transaction_index,from_address,to_address,value\n0x1,0,5,0," +
             address + ",,7\n",
         "\"Txhash\",\"Blockno\",\"From\",\"To\",\"Value_IN(ETH)\"\n1,5," + address + "," +
             address + ",\"1,200.5e-3\"\n",
         R"({"result": {"number": "0x5", "transactions": [{"from": ")" + address +
             R"(", "to": null, "value": "0x7", "nonce": "0x0", "transactionIndex": "0x0"}]}})",
         R"({"alloc": {")" + address + R"(": {"balance": "0x10", "nonce": 1}}})",
         ",a,b\na,1,20\nb,,2,\n", R"({"data": {"a": {"a": 1, "b": 20.5}, "b": {}}})"}}},
      {"printed-functions",
       {archives, cases_given_as({"--at"}) +
                      Words{scipy_sample("csr"), scipy_sample("coo"), scipy_sample("dia"),
                            "m[1,1]=1\nm[1,2]=2", "Matrix(2,2,{(1, 2) = 3})",
                            "    2\n11 x + 5 mod 65537", "3 65537  1 2 3", "5·x² + 1\\\n2"}}},
      {"chain-exports",
       {ledger_files,
        cases_given_as({"transactions", "opening", "latency"}) +
            Words{
                R"({"number": 9, "timestamp": 9, "miner": ")" + address +
                    R"(", "baseFeePerGas": 1, "excessBlobGas": 9, "withdrawals": [{"amount": 1, "address": ")" +
                    address +
                    R"("}], "transactions": [{"type": 4, "chainId": 1, "nonce": 0, "value": 1, "gas": 99000, "input": "0x01", "maxFeePerGas": 2, "maxPriorityFeePerGas": 1, "v": 0, "r": 1, "s": 1, "from": ")" +
                    address + R"(", "blobVersionedHashes": ["0x)" + std::string(64, '1') +
                    R"("], "accessList": [{"storageKeys": [], "address": ")" + address +
                    R"("}], "authorizationList": [{"chainId": 0, "nonce": 0, "yParity": 0, "r": 1, "s": 1, "address": ")" +
                    address + R"("}]}]}  )",
                R"({"config": {"chainId": 1, "cancunTime": 0, "blobSchedule": {"cancun": {"baseFeeUpdateFraction": 9}}}, "alloc": {}, "note": "balance"})"}}},
      {"orders",
       {orders,
        {R"(["cheat", "1", "delay", "delay_ms=5", "targets=[0]"])",
         R"(["partition", "0-1", "2,3"])"}}},
      {"program-answers",
       {program_answers,
        {R"([{}, {"to": 2, "values": [["18", -4]], "delay_ms": 5, "covered": [1], "absent": [2], "lag_ns": 7}])",
         R"([{"kind": "evidence", "nodes": [1], "share_round": 1, "height": 2}, {"raw": "01ff"}, {"round": 1, "supplement": {"rows": [2], "values": [[1]]}}])"}}},
      {"compact-files",
       {compact_files, {compact_sample("sparse.pack"), compact_sample("narrow.pack")}}},
      {"slabs",
       {slabs,
        {slab_sample({}), slab_sample({Layout::Kind::kSparse}),
         slab_sample({Layout::Kind::kNarrow, 1})}}},
      {"blobs", {blobs, {"\0"s, "0", "blob: '0x0"s + "\n'"}}},
      {"logs", {logs, {content_of(kStoredRun / "logs/node-0.jsonl")}}},
      {"keys-and-answers", {keys_and_answers, key_samples()}}};
  return targets;
}

}  // namespace interpol::test
