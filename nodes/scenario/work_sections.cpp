#include "nodes/scenario/sections.h"

namespace interpol {
namespace {

using namespace types;

const KeyTable kKeys([] {
  using K = ScenarioKey;
  const std::string format = "The file's format. By default it is detected.";
  return KeyList{
      K("polynomial", object(), "The nodes evaluate this polynomial.").one_of().beside({"inputs"}),
      K("polynomial.file", path(), "A file with the polynomial.").one_of(),
      K("polynomial.format", text(), format).beside({"file"}),
      K("polynomial.coefficients", list_of(one_or_list(element()), 1),
        "The coefficients, from the constant term up.")
          .one_of(),
      K("polynomial.random", whole(1, kMaxCoefficients),
        "How many coefficients are drawn from the seed.")
          .one_of(),
      K("polynomial.random.degrees", list_of(whole(0, kMaxCoefficients - 1), 1, kMaxVariables),
        "The degree in each of several variables.")
          .needed(),
      K("matrix", object(), "The nodes multiply this matrix by vectors.")
          .one_of()
          .beside({"inputs"}),
      K("matrix.file", path(), "A file with the matrix.").one_of(),
      K("matrix.format", text(), format).beside({"file"}),
      K("matrix.random", list_of(whole(1, kMaxSide), 2, 2),
        "The rows and the columns of a matrix that is drawn from the seed.")
          .one_of(),
      K("inputs", object(), "The points or the vectors.").beside({"polynomial", "matrix"}),
      K("inputs.values", list_of(one_or_list(element()), 1),
        "The inputs themselves. A vector, or a point in several variables, is a list.")
          .one_of(),
      K("inputs.file", path(), "A file with an input in each row.").one_of(),
      K("inputs.random", whole(1, kMaxInputs), "How many inputs are drawn from the seed.").one_of(),
      K("batch", whole(1, kMaxInputs), "How many inputs each round has.").by_default(1U),
      K("rows", whole(1, kMaxSide),
        "The height of a polynomial's Δ, or with several variables the next that their degrees "
        "allow. The default is about 0.4·√k for k coefficients, and at least n where k allows.")
          .beside({"polynomial"})};
});

FunctionSpec parse_file(const Value& section, Form::Kind kind) {
  FunctionSpec spec;
  spec.kind = kind;
  if (const auto file = section.find("file")) spec.file = file->text();
  if (const auto format = section.find("format")) spec.format = format->text();
  return spec;
}

Form parse_random_polynomial(const Value& random) {
  if (!random.is_object()) return Form::polynomial({random.count()});
  std::vector<uint64_t> extents;
  for (const Value& degree : random.get("degrees").items()) extents.push_back(degree.count() + 1);
  return random.checked([&] { return Form::polynomial(extents); });
}

const Names kInjectionNames{"replay", "overspend", "double-spend"};

const KeyTable kLedgerKeys([] {
  using K = ScenarioKey;
  const KeyType address{"addresses",
                        {{"type", "string"}, {"pattern", R"(^\s*(0[xX])?[0-9a-fA-F]{40}\s*$)"}},
                        &Value::text};
  const std::string synthetic = "ledger.transactions.synthetic";
  return KeyList{
      K("ledger", object(), "The nodes validate these blocks, one in each round.")
          .one_of()
          .with_rule(R"({"dependencies": {"ledger": {"properties": {"batch": {"maximum": 1}}}}})"),
      K("ledger.transactions", path(), "A file of transactions, or a folder of such files.")
          .needed(),
      K(synthetic, object(),
        "A chain that is drawn from the seed. Its blocks count from 0, and an account's activity "
        "falls off roughly as one over its rank.")
          .needed(),
      K(synthetic + ".accounts", whole(1, kMaxLedgerRecords), "How many accounts it has.").needed(),
      K(synthetic + ".blocks", whole(1, kMaxInputs), "How many blocks it has.").needed(),
      K(synthetic + ".per_block", whole(1, kMaxLedgerRecords),
        "How many transactions each block has.")
          .needed(),
      K("ledger.opening", choice({"sufficient"}),
        "With `sufficient`, each sender starts at its first nonce, with the least balance that "
        "pays for its transactions. That is the default for files, while a synthetic chain funds "
        "every account."),
      K("ledger.opening.file", path(), "A file with the opening balances, such as a genesis file.")
          .needed(),
      K("ledger.segment", whole(1, kMaxSegment),
        "How many accounts a segment has. The default is about the square root of the ledger's "
        "length, up to 1,023."),
      K("ledger.watch", list_of(address), "The addresses whose final balances the result shows.")
          .by_default(Json::array()),
      K("ledger.inject", list_of(object()),
        "Each is an invalid transaction that a miner adds at the end of a block.")
          .by_default(Json::array()),
      K("ledger.inject[].block", whole(0, UINT64_MAX), "The block's number.").needed(),
      K("ledger.inject[].kind", choice(kInjectionNames),
        "A `replay` is an earlier valid transaction again, an `overspend` is one wei too many, and "
        "a `double-spend` is the last payment's money again, under the next nonce.")
          .needed()};
});

SyntheticShape parse_synthetic(const Value& section) {
  const SyntheticShape shape{section.get("accounts").count(), section.get("blocks").count(),
                             section.get("per_block").count()};
  if (shape.blocks * shape.per_block > kMaxLedgerRecords)
    section.complain(fmt::format("blocks times per_block is past the limit of {} transactions",
                                 with_commas(kMaxLedgerRecords)));
  return shape;
}

}  // namespace

FunctionSpec parse_polynomial(const Value& section) {
  FunctionSpec spec = parse_file(section, Form::Kind::kPolynomial);
  spec.coefficients = section.find("coefficients");
  if (const auto random = section.find("random")) spec.random = parse_random_polynomial(*random);
  return spec;
}

FunctionSpec parse_matrix(const Value& section) {
  FunctionSpec spec = parse_file(section, Form::Kind::kMatrix);
  if (const auto random = section.find("random")) {
    const std::vector<Value> sides = random->items();
    spec.random = random->checked([&] { return Form::matrix(sides[0].count(), sides[1].count()); });
  }
  return spec;
}

InputsSpec parse_inputs(const Value& section) {
  const std::optional<Value> file = section.find("file");
  const std::optional<Value> random = section.find("random");
  return {file ? file->text() : "", section.find("values"), random ? random->count() : 0};
}

LedgerSpec parse_ledger(const Value& section) {
  LedgerSpec spec;
  if (const Value transactions = section.get("transactions"); transactions.is_object()) {
    spec.synthetic = parse_synthetic(transactions.get("synthetic"));
  } else {
    spec.transactions = transactions.text();
  }
  const std::optional<Value> opening = section.find("opening");
  if (opening && opening->is_object()) {
    spec.genesis = opening->get("file").text();
  } else {
    spec.opens_sufficient = opening || !spec.synthetic;
  }
  if (const auto segment = section.find("segment")) spec.segment = segment->count();
  for (const Value& item : section.get("watch").items()) {
    const std::string address = item.text();
    spec.watch.push_back(item.checked([&] { return parse_address(address); }));
  }
  for (const Value& item : section.get("inject").items()) {
    spec.injections.push_back(
        {item.get("block").count(),
         static_cast<Injection::Kind>(item.get("kind").choice(kInjectionNames))});
  }
  return spec;
}

}  // namespace interpol
