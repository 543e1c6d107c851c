#include "absorb/within_basis.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/dense.hpp"
#include "linalg/qr.hpp"

namespace nflp::detail {
namespace {

// A column is explained if the projection leaves less than this share of its length. That is what
// the projection's own error can reach where few rows link the levels. More would drop columns that
// the data resolve.
constexpr double kExplainedShare = 1e-9;
// The error of a raw value, in epsilons of its type. The trade is the same.
constexpr double kRawEpsilons = 2;
// A row beyond so many typical sizes is shrunk to that while the rank is found. Else two columns
// with a fill value in one row would look alike. A lower limit would cost more fits a second basis.
constexpr double kExtremeSize = 1e4;
// The parts in which the rows are factored. More would keep more threads busy, and cost more on
// one.
constexpr Index kMostFactorParts = 16;
constexpr Index kLeastRowsPerPart = 16'384;

}  // namespace

// The length of the errors in a column after its projection. A value that equals its level's centre
// has none.
double WithinBasis::rounding_of(Index column, const Vector& weights) const {
  const Factor& main = panel_.factors().main();
  const double* x = panel_.column(column);
  double centred = 0;
  double raw = 0;
  for (Index l = 0; l < main.size(); ++l) {
    const double center =
        std::min(std::abs(panel_.centers(column)[l] * panel_.scale(column)), 1e100);
    for (Index i = main.begins[l]; i < main.begins[l + 1]; ++i) {
      const double size = x[i] == 0 ? 0 : std::abs(x[i]) + center;
      centred += weights[i] * x[i] * x[i];
      raw += weights[i] * size * size;
    }
  }
  const double epsilon = std::max(kEpsilon, panel_.data().coarse_epsilon(column));
  return (kExplainedShare * std::sqrt(centred)) + (kRawEpsilons * epsilon * std::sqrt(raw));
}

// The triangular factor of the first `count` weighted columns.
Vector WithinBasis::factor(const Vector& weights, Index count) const {
  const Index n = panel_.n();
  const Index parts = std::min(kMostFactorParts, (n / (kLeastRowsPerPart + (count * count))) + 1);
  std::vector<Vector> uppers(parts, Vector(count * count, 0.0));
  panel_.each(parts, [&](Index part) {
    Vector block(kBlock * count);
    BlockBuffer roots;
    const Index end = (part + 1) * n / parts;
    for (Index first = part * n / parts; first < end; first += kBlock) {
      const Index size = std::min(kBlock, end - first);
      for (Index i = 0; i < size; ++i) roots[i] = std::sqrt(weights[first + i]);
      for (Index j = 0; j < count; ++j) {
        for (Index i = 0; i < size; ++i) block[(j * kBlock) + i] = roots[i] * z_[j][first + i];
      }
      absorb_rows({block.data(), kBlock, nullptr, size, count}, uppers[part].data());
      panel_.monitor().check_after(size * count * count);
    }
  });
  Vector in_columns(count * count);
  for (Index part = 1; part < parts; ++part) {
    for (Index i = 0; i < count; ++i) {
      for (Index j = 0; j < count; ++j) in_columns[(j * count) + i] = uppers[part][(i * count) + j];
    }
    absorb_rows({in_columns.data(), count, nullptr, count, count}, uppers[0].data());
    panel_.monitor().check();
  }
  return std::move(uppers[0]);
}

bool WithinBasis::build(const Vector& weights, const std::vector<Index>& candidates,
                        double reduction) {
  const Index n = panel_.n();
  const auto count = static_cast<Index>(candidates.size());
  kept_.clear();
  squared_lengths_.assign(padded(n), 0.0);
  z_.resize(n, count);
  if (count == 0) return true;

  Projector projector(panel_.factors(), panel_.monitor());
  projector.set_weights(weights.data());
  effects_.resize(count);
  std::vector<char> is_solved(count);
  // The rank test measures errors against a column 0 of constants. A unit column stands in for it.
  std::vector<ColumnRounding> roundings(count + 1);
  panel_.each(count, [&](Index j) {
    Vector scratch;
    std::copy_n(panel_.column(candidates[j]), n, z_[j]);
    is_solved[j] = static_cast<char>(projector.remove(z_[j], reduction, effects_[j], scratch));
    roundings[j + 1] = {rounding_of(candidates[j], weights) / kExplainedShare, kExplainedShare};
  });
  const Vector upper = factor(weights, count);
  Vector bordered((count + 1) * (count + 1), 0.0);
  bordered[0] = 1;
  for (Index j = 0; j < count; ++j) {
    std::copy_n(&upper[j * count], count, &bordered[((j + 1) * (count + 1)) + 1]);
  }
  RankTest test;
  test_rank(bordered, roundings, test, panel_.monitor());

  const Index rank = static_cast<Index>(test.kept.size()) - 1;
  upper_.resize(rank * rank);
  for (Index a = 0; a < rank; ++a) {
    const Index j = test.kept[a + 1] - 1;
    kept_.push_back(candidates[j]);
    std::copy_n(&test.upper[((a + 1) * (rank + 1)) + 1], rank, &upper_[a * rank]);
    if (j == a) continue;
    std::copy_n(z_[j], n, z_[a]);
    effects_[a].swap(effects_[j]);
  }
  const RowView z = rows();
  for (Index first = 0; rank > 0 && first < z.n; first += kBlock) {
    const RowView block = slice(z, first, std::min(kBlock, z.n - first));
    panel_.kernels().solve_rows(z_[0] + first, z.stride, block.n, rank, upper_.data());
    panel_.kernels().squared_norms(block, &squared_lengths_[first]);
    panel_.monitor().check_after(block.n * rank * rank);
  }
  return std::count(is_solved.begin(), is_solved.end(), 0) == 0;
}

void WithinBasis::add_to(Vector coef, Estimate& fit) const {
  if (rank() == 0) return;
  solve_upper(upper_, rank(), coef.data());
  for (Index a = 0; a < rank(); ++a) {
    fit.coef[kept_[a]] += coef[a];
    loops::add_multiple(fit.effects.data(), -coef[a], effects_[a].data(),
                        panel_.factors().levels());
  }
}

Vector WithinBasis::coordinates(const Estimate& fit, Index levels) const {
  Vector out(fit.effects.begin(), fit.effects.begin() + levels);
  for (Index a = 0; a < rank(); ++a) {
    out.push_back(fit.coef[kept_[a]]);
    loops::add_multiple(out.data(), out.back(), effects_[a].data(), levels);
  }
  if (rank() > 0) multiply_upper(upper_, rank(), &out[levels]);
  return out;
}

bool find_estimable(const Panel& panel, WithinBasis& basis, std::vector<Index>& estimable) {
  Vector weights(panel.n(), kExtremeSize);  // first the size of each row, and then its weight
  for (Index j = 0; j < panel.k(); ++j) {
    const double* x = panel.column(j);
    for (Index i = 0; i < panel.n(); ++i) {
      weights[i] = std::max(weights[i], std::abs(x[i]) * panel.roots()[i]);
    }
  }
  const bool is_plain = *std::max_element(weights.begin(), weights.end()) == kExtremeSize;
  for (Index i = 0; i < panel.n(); ++i) {
    const double root = panel.roots()[i] * (kExtremeSize / weights[i]);
    weights[i] = root * root;
  }
  estimable.resize(panel.k());
  std::iota(estimable.begin(), estimable.end(), 0);
  const bool is_solved = basis.build(weights, estimable);
  estimable = basis.kept();
  return is_plain && is_solved;
}

}  // namespace nflp::detail
