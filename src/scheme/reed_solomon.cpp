#include "scheme/reed_solomon.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "scheme/linear.h"

namespace interpol {
namespace {

// Positions in a list of senders.
using Picks = std::vector<size_t>;

Matrix elements_of(const Field& field, const NodeList& nodes) {
  Matrix points = field.zeros(1, nodes.size());
  for (size_t i = 0; i < nodes.size(); ++i) store_unaligned(nodes[i], points.at(0, i).data);
  return points;
}

// Each of the `points` less `node`.
Matrix differences(const Field& field, const Matrix& points, NodeId node) {
  Matrix result = points;
  field.subtract(elements_of(field, NodeList(points.cols(), node)), result);
  return result;
}

Matrix ones(const Field& field, size_t count) { return elements_of(field, NodeList(count, 1)); }

// Row i is the product of all the rows of `factors` before row i, element by element.
Matrix products_before(const Field& field, ConstView factors) {
  Matrix result = field.zeros(factors.rows, factors.cols);
  copy(ones(field, factors.cols), result.row(0));
  for (size_t i = 1; i < factors.rows; ++i) {
    copy(result.row(i - 1), result.row(i));
    field.multiply_each(factors.row(i - 1), result.row(i));
  }
  return result;
}

// The same of all the rows but row i.
Matrix products_but_one(const Field& field, ConstView factors) {
  Matrix result = products_before(field, factors);
  Matrix running = ones(field, factors.cols);
  for (size_t i = factors.rows - 1; i > 0; --i) {
    field.multiply_each(factors.row(i), running);
    field.multiply_each(running, result.row(i - 1));
  }
  return result;
}

// One inversion serves for all: 1/d_i is the product of the others over the product of all.
Matrix inverses_of(const Field& field, ConstView row) {
  const Matrix others = products_but_one(field, row.reshaped(row.cols, 1));
  return field.scaled(field.inverse(field.scaled(row.col(0), others.row(0))), others.view().flat());
}

// Entry i is the product of known[i] − node over those `nodes` that differ from known[i].
Matrix distances_to(const Field& field, const NodeList& known, const NodeList& nodes) {
  const Matrix points = elements_of(field, known);
  Matrix products = ones(field, known.size());
  for (const NodeId node : nodes) {
    Matrix factors = differences(field, points, node);
    if (const auto own = std::ranges::find(known, node); own != known.end())
      copy(field.element(1), factors.at(0, own - known.begin()));
    field.multiply_each(factors, products);
  }
  return products;
}

// The barycentric weights: 1 / ∏ (known[i] − known[j]) over all j ≠ i. Modulo a prime, that product
// over all of 0 … top is two factorials, so it is quicker to go through the gaps if those are few.
Matrix barycentric_weights(const Field& field, const NodeList& known) {
  const NodeId top = std::ranges::max(known);
  if (!field.info().is_prime || top + size_t{8} >= 2 * known.size())
    return inverses_of(field, distances_to(field, known, known));
  NodeList counts = all_nodes(top + 1);
  NodeList gaps = counts;
  std::erase_if(gaps, [is_known = std::set(known.begin(), known.end())](NodeId node) {
    return is_known.contains(node);
  });
  // This gives 1 … top, and a 0 that is never a factor.
  std::ranges::rotate(counts, counts.begin() + 1);
  const Matrix factors = elements_of(field, counts);
  const Matrix rising = products_before(field, factors.view().reshaped(top + 1, 1));
  const Matrix falling = products_before(field, field.negated(factors).view().reshaped(top + 1, 1));
  NodeList rests = known;
  for (NodeId& rest : rests) rest = top - rest;
  Matrix whole = gather_columns(rising.view().flat(), known);
  field.multiply_each(gather_columns(falling.view().flat(), rests), whole);
  Matrix weights = inverses_of(field, whole);
  field.multiply_each(distances_to(field, known, gaps), weights);
  return weights;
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
  if (wanted.empty()) return field.zeros(0, known.size());
  // Row i has each wanted point less known[i], so that every step runs along whole rows.
  Matrix factors = field.zeros(known.size(), wanted.size());
  Matrix nodes = field.zeros(known.size(), wanted.size());
  for (size_t i = 0; i < known.size(); ++i) {
    for (size_t j = 0; j < wanted.size(); ++j) {
      store_unaligned(wanted[j], factors.at(i, j).data);
      store_unaligned(known[i], nodes.at(i, j).data);
    }
  }
  field.subtract(nodes.view().flat(), factors.view().flat());
  Matrix result = transposed(products_but_one(field, factors));
  const Matrix weights = barycentric_weights(field, known);
  for (size_t j = 0; j < wanted.size(); ++j) field.multiply_each(weights, result.row(j));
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
