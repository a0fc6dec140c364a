#include "nodes/scenario/sections.h"

namespace interpol {
namespace {

Form parse_random_polynomial(const Value& random) {
  if (!random.is_object()) return Form::polynomial({random.count(1, kMaxCoefficients)});
  std::vector<uint64_t> extents;
  for (const Value& degree : random.with_keys({"degrees"}).get("degrees").items())
    extents.push_back(degree.count(0, kMaxCoefficients - 1) + 1);
  return random.checked([&] { return Form::polynomial(extents); });
}

FunctionSpec parse_file(const Value& section, Form::Kind kind) {
  FunctionSpec spec;
  spec.kind = kind;
  if (const auto file = section.find("file")) spec.file = file->text();
  if (const auto format = section.find("format")) {
    if (!section.find("file")) format->complain("only a file has a format");
    spec.format = format->text();
  }
  return spec;
}

SyntheticShape parse_synthetic(const Value& section) {
  section.with_keys({"accounts", "blocks", "per_block"});
  const SyntheticShape shape{section.get("accounts").count(1, kMaxLedgerRecords),
                             section.get("blocks").count(1, kMaxInputs),
                             section.get("per_block").count(1, kMaxLedgerRecords)};
  if (shape.blocks * shape.per_block > kMaxLedgerRecords)
    section.complain(fmt::format("blocks times per_block is past the limit of {} transactions",
                                 with_commas(kMaxLedgerRecords)));
  return shape;
}

}  // namespace

FunctionSpec parse_polynomial(const Value& section) {
  const std::string source = section.with_keys({"file", "format", "coefficients", "random"})
                                 .one_of({"file", "coefficients", "random"});
  FunctionSpec spec = parse_file(section, Form::Kind::kPolynomial);
  spec.coefficients = section.find("coefficients");
  if (source == "random") spec.random = parse_random_polynomial(section.get("random"));
  return spec;
}

FunctionSpec parse_matrix(const Value& section) {
  const std::string source =
      section.with_keys({"file", "format", "random"}).one_of({"file", "random"});
  FunctionSpec spec = parse_file(section, Form::Kind::kMatrix);
  if (source == "file") return spec;
  const Value random = section.get("random");
  if (!random.is_list() || random.items().size() != 2) random.complain("expected [rows, cols]");
  const uint64_t rows = random.items()[0].count(1, kMaxSide);
  const uint64_t cols = random.items()[1].count(1, kMaxSide);
  spec.random = random.checked([&] { return Form::matrix(rows, cols); });
  return spec;
}

InputsSpec parse_inputs(const Value& section) {
  const Names sources{"values", "file", "random"};
  const std::string source = section.with_keys(sources).one_of(sources);
  return {source == "file" ? section.get("file").text() : "", section.find("values"),
          source == "random" ? section.get("random").count(1, kMaxInputs) : 0};
}

LedgerSpec parse_ledger(const Value& section) {
  section.with_keys({"transactions", "opening", "segment", "watch", "inject"});
  LedgerSpec spec;
  if (const Value transactions = section.get("transactions"); transactions.is_object()) {
    spec.synthetic = parse_synthetic(transactions.with_keys({"synthetic"}).get("synthetic"));
  } else {
    spec.transactions = transactions.text();
  }
  const std::optional<Value> opening = section.find("opening");
  if (opening && opening->is_object()) {
    spec.genesis = opening->with_keys({"file"}).get("file").text();
  } else if (opening && (opening->is_list() || lower_case(opening->text()) != "sufficient")) {
    opening->complain(R"(expected "sufficient" or {"file": GENESIS})");
  } else {
    spec.opens_sufficient = opening || !spec.synthetic;
  }
  if (const auto segment = section.find("segment")) spec.segment = segment->count(1, kMaxSegment);
  if (const auto watch = section.find("watch")) {
    for (const Value& item : watch->items()) {
      const std::string address = item.text();
      spec.watch.push_back(item.checked([&] { return parse_address(address); }));
    }
  }
  if (const auto inject = section.find("inject")) {
    for (const Value& item : inject->items()) {
      item.with_keys({"block", "kind"});
      spec.injections.push_back({item.get("block").count(0, UINT64_MAX),
                                 static_cast<Injection::Kind>(item.get("kind").choice(
                                     {"replay", "overspend", "double-spend"}))});
    }
  }
  return spec;
}

}  // namespace interpol
