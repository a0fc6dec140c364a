#include "scheme/reed_solomon.h"

#include <algorithm>
#include <numeric>

#include "scheme/linear.h"

namespace interpol {
namespace {

// Positions in a list of senders.
using Picks = std::vector<size_t>;

// x − known[i] for each i.
Matrix differences(const Field& field, NodeId x, const NodeList& known) {
  Matrix result = field.zeros(1, known.size());
  Matrix points = field.zeros(1, known.size());
  for (size_t i = 0; i < known.size(); ++i) {
    store_unaligned(x, result.at(0, i).data);
    store_unaligned(known[i], points.at(0, i).data);
  }
  field.subtract(points, result);
  return result;
}

// Entry i is the product of all of `factors` but the i-th.
Matrix products_but_one(const Field& field, const Matrix& factors) {
  Matrix result = field.zeros(1, factors.cols());
  Matrix running = field.element(1);
  for (size_t i = 0; i < factors.cols(); ++i) {
    copy(running, result.at(0, i));
    field.scale(factors.at(0, i), running, running);
  }
  running = field.element(1);
  for (size_t i = factors.cols(); i-- > 0;) {
    field.scale(running, result.at(0, i), result.at(0, i));
    field.scale(factors.at(0, i), running, running);
  }
  return result;
}

Matrix pick_rows(ConstView blocks, const Picks& picks) {
  Matrix result(picks.size(), blocks.cols, blocks.element_bytes);
  for (size_t i = 0; i < picks.size(); ++i) copy(blocks.row(picks[i]), result.row(i));
  return result;
}

NodeList pick_nodes(const NodeList& senders, const Picks& picks) {
  NodeList nodes;
  for (const size_t pick : picks) nodes.push_back(senders[pick]);
  return nodes;
}

// K senders whose symbols in `column` are right, provided that at most `errors` are wrong. Solves
// Q(x) + symbol · E(x) = 0 for all senders; every wrong one is a root of E.
std::optional<Picks> find_right_symbols(const Field& field, size_t data_blocks, size_t errors,
                                        const NodeList& senders, ConstView column) {
  const size_t q_terms = data_blocks + errors;
  Matrix equations = field.zeros(senders.size(), q_terms + errors + 1);
  const View powers = equations.view().col_range(0, errors + 1);
  for (size_t i = 0; i < senders.size(); ++i) {
    field.powers(field.element(senders[i]), equations.row(i).col_range(0, q_terms));
    field.scale(column.row(i), powers.row(i), equations.row(i).col_range(q_terms, errors + 1));
  }
  const std::optional<Matrix> solution = null_vector(field, equations);
  if (!solution) return std::nullopt;
  const Matrix locator = field.dots(powers, solution->view().col_range(q_terms, errors + 1));
  Picks right;
  for (size_t i = 0; i < senders.size() && right.size() < data_blocks; ++i) {
    if (!is_zero(locator.at(0, i))) right.push_back(i);
  }
  if (right.size() < data_blocks) return std::nullopt;
  return right;
}

// The blocks less the codeword that agrees with those at `basis`.
Matrix residue(const Field& field, const NodeList& senders, ConstView blocks, const Picks& basis) {
  Matrix result(blocks);
  const Matrix encoder = interpolation_matrix(field, pick_nodes(senders, basis), senders);
  field.subtract(field.product(encoder, pick_rows(blocks, basis)), result);
  return result;
}

}  // namespace

Matrix interpolation_matrix(const Field& field, const NodeList& known, const NodeList& wanted) {
  Matrix result = field.zeros(wanted.size(), known.size());
  if (wanted.empty()) return result;
  for (size_t row = 0; row < wanted.size(); ++row) {
    copy(products_but_one(field, differences(field, wanted[row], known)), result.row(row));
  }
  Matrix denominators = field.zeros(1, known.size());
  for (size_t i = 0; i < known.size(); ++i) {
    const Matrix factors = differences(field, known[i], known);
    const View product = denominators.at(0, i);
    copy(field.element(1), product);
    for (size_t j = 0; j < known.size(); ++j) {
      if (j != i) field.scale(factors.at(0, j), product, product);
    }
  }
  // One inversion serves for all: 1/d_i is the product of the others over the product of all.
  Matrix inverses = products_but_one(field, denominators);
  field.scale(field.inverse(field.scaled(denominators.at(0, 0), inverses.at(0, 0))), inverses,
              inverses);
  for (size_t i = 0; i < known.size(); ++i)
    field.scale(inverses.at(0, i), result.view().col(i), result.view().col(i));
  return result;
}

Matrix decode_erasures(const Field& field, const NodeList& senders, ConstView blocks) {
  Matrix data = field.zeros(senders.size(), blocks.cols);
  NodeList missing;
  size_t next = 0;
  for (size_t block = 0; block < senders.size(); ++block) {
    if (senders[next] == block) {
      copy(blocks.row(next++), data.row(block));
    } else {
      missing.push_back(static_cast<NodeId>(block));
    }
  }
  const Matrix rebuilt = field.product(interpolation_matrix(field, senders, missing), blocks);
  for (size_t i = 0; i < missing.size(); ++i) copy(rebuilt.row(i), data.row(missing[i]));
  return data;
}

// Each pass decodes one column in which the trusted blocks disagree, and drops the senders that are
// wrong there. So there are at most as many passes as wrong blocks.
std::optional<Matrix> decode_errors(const Field& field, size_t data_blocks, const NodeList& senders,
                                    ConstView blocks) {
  if (senders.size() < data_blocks) return std::nullopt;
  const size_t errors = (senders.size() - data_blocks) / 2;
  Picks trusted(senders.size());
  std::iota(trusted.begin(), trusted.end(), 0);
  while (trusted.size() + errors >= senders.size()) {
    const Picks basis(trusted.begin(), trusted.begin() + static_cast<ptrdiff_t>(data_blocks));
    const Matrix disagreement = pick_rows(residue(field, senders, blocks, basis), trusted);
    size_t col = 0;
    while (col < blocks.cols && is_zero(disagreement.view().col(col))) ++col;
    if (col == blocks.cols)
      return decode_erasures(field, pick_nodes(senders, basis), pick_rows(blocks, basis));

    const std::optional<Picks> right =
        find_right_symbols(field, data_blocks, errors, senders, blocks.col(col));
    if (!right) break;
    const Matrix error = residue(field, senders, blocks.col(col), *right);
    std::erase_if(trusted, [&](size_t pick) { return !is_zero(error.row(pick)); });
  }
  return std::nullopt;
}

}  // namespace interpol
