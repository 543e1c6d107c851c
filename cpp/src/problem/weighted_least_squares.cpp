#include "problem/weighted_least_squares.hpp"

#include <algorithm>
#include <cmath>

#include "mixture/tail.hpp"

namespace nflp::detail {
namespace {

// QR takes the rows by falling size, in classes that span this many powers of 2. Wider classes keep
// more rows in their order in memory, and lose more digits.
constexpr double kBitsPerSizeClass = 6;
// The size given to a row without weight: too small to move what the other rows determine.
constexpr double kUnweightedRowSize = 1e-30;
// Least squares makes another pass over the rows, up to kMostLeastSquaresPasses, if less than
// kLeastShareLeft of the sum of squares is left after the subtraction. It also makes a second if
// the least pivot is at most kOnePassPivot. Each pass gains digits and costs time.
constexpr int kMostLeastSquaresPasses = 3;
constexpr double kLeastShareLeft = 1e-2;
constexpr double kOnePassPivot = 0.1;

double largest_size(const double* values, Index n) {
  double largest = 0;
  for (Index i = 0; i < n; ++i) largest = std::max(largest, std::abs(values[i]));
  return largest;
}

}  // namespace

double* WeightedLeastSquares::residuals(const Sample& sample, const Vector& coef) {
  double* r = r_.reserve(sample.rows.n);
  passes_.kernels().residuals(sample.rows, coef.data(), r);
  return r;
}

const double* WeightedLeastSquares::probabilities(const Sample& sample, const Estimate& estimate,
                                                  const double* r) {
  double* w = weights(sample);
  const ProbabilityRule rule = probability_rule(estimate.sigma, lookup_tail(estimate.omega));
  passes_.kernels().probabilities(r, sample.rows.n, rule, w);
  return w;
}

void WeightedLeastSquares::step(const Sample& sample, const double* r, const double* w,
                                Vector& coef) {
  const Index p = sample.rows.p;
  passes_.sum_blocks(sample.rows, (p + 1) * (p + 1), sums_, [&](const Block& block, double* sums) {
    passes_.kernels().add_products(block.rows, r + block.first,
                                   w == nullptr ? nullptr : w + block.first, sums);
  });
  if (gram_.factor(sums_.data(), p, p + 1, sample.share, passes_.monitor()) >= kLeastStepPivot) {
    change_.resize(p);
    for (Index j = 0; j < p; ++j) change_[j] = sums_[(j * (p + 1)) + p];
    gram_.solve(change_.data());
  } else {
    solve_by_qr(sample, r, w, change_, factor_);
    multiply_upper(problem_.predictors().upper(), p, change_.data());
  }
  for (Index j = 0; j < p; ++j) coef[j] += change_[j];
}

double WeightedLeastSquares::solve_by_qr(const Sample& sample, const double* t, const double* w,
                                         Vector& coef, Vector& upper) {
  const Index p = sample.rows.p;
  row_.resize(p + 1);
  const auto load = [&](Index i) {
    problem_.predictors().working_row(sample.id(i), row_.data());
    row_[p] = t[i];
    if (i % Monitor::kStepsPerCheck == 0) passes_.monitor().check();
  };
  const auto add = [&](double factor) {
    for (double& value : row_) value *= factor;
    qr_.add(row_.data());
  };
  const auto root = [&](Index i) { return w == nullptr ? 1 : std::sqrt(w[i]); };

  order_.clear();
  for (Index i = 0; i < sample.count; ++i) {
    if (root(i) == 0) continue;
    load(i);
    const double size = root(i) * largest_size(row_.data(), p);
    order_.emplace_back(size > 0 ? -std::floor(std::logb(size) / kBitsPerSizeClass) : kInfinity, i);
  }
  std::sort(order_.begin(), order_.end());
  qr_.reset(p);
  for (const auto& entry : order_) {
    load(entry.second);
    add(root(entry.second));
  }

  order_.clear();
  for (Index i = 0; i < sample.count && !qr_.full_rank(); ++i) {
    if (root(i) == 0 && std::isfinite(t[i])) order_.emplace_back(std::abs(t[i]), i);
  }
  std::sort(order_.begin(), order_.end());
  for (auto entry = order_.begin(); entry != order_.end() && !qr_.full_rank(); ++entry) {
    load(entry->second);
    if (entry->first > kExtremeResponse) row_[p] = 0;  // fitting it would cost the others' digits
    add(kUnweightedRowSize / std::max(1.0, largest_size(row_.data(), p + 1)));
  }
  qr_.solve(coef, upper);
  return qr_.residual_norm();
}

void WeightedLeastSquares::fit_all(WorkingFit& out) {
  const Cholesky& gram = problem_.predictors().gram();
  if (gram.least_pivot() < kLeastReportedPivot || problem_.y_is_limited())
    return fit_all_by_qr(out);

  // The residual sum of squares comes from a subtraction. If that cancels, or the basis is not
  // orthonormal, another pass from the new residuals restores the digits.
  const RowView rows = problem_.all_in_blocks().rows;
  const Index p = rows.p;
  row_.assign(p, 0.0);
  double squares = 0;
  for (int pass = 0; pass < kMostLeastSquaresPasses; ++pass) {
    passes_.sum_blocks(rows, p + 1, sums_, [&](const Block& block, double* sums) {
      BlockBuffer r;
      const BasisBlock basis(&problem_.predictors(), block);
      if (pass > 0) passes_.kernels().residuals(basis.rows(), row_.data(), r.data());
      passes_.kernels().add_projection(basis.rows(), pass > 0 ? r.data() : block.rows.y, sums);
    });
    change_.assign(sums_.begin(), sums_.end() - 1);
    gram.solve(change_.data());
    for (Index j = 0; j < p; ++j) row_[j] += change_[j];
    squares = std::max(sums_[p] - dot(sums_.data(), change_.data(), p), 0.0);
    if (squares >= kLeastShareLeft * sums_[p] && (pass > 0 || gram.least_pivot() > kOnePassPivot))
      break;
  }
  leave_basis(row_, gram, out);
  out.sigma = std::sqrt(squares / static_cast<double>(problem_.n() - p));
}

void WeightedLeastSquares::fit_all_by_qr(WorkingFit& out) {
  const Sample all = problem_.all_in_blocks();  // QR reads the raw rows
  const double* y = all.rows.y;
  out.y_scale = problem_.y_units().scale;
  if (problem_.y_is_limited()) {  // start again from the raw response, in a larger unit
    const Data& data = problem_.data();
    const double* roots = problem_.predictors().roots();
    double* scaled = r_.reserve(all.count);
    data.gather(data.y, 0, 0, all.count, scaled);
    out.y_scale = 1 / std::min(largest_size(scaled, all.count), kLargestUnit);
    for (Index i = 0; i < all.count; ++i) {
      scaled[i] = (scaled[i] * out.y_scale) - (problem_.y_units().center * out.y_scale);
      if (roots != nullptr) scaled[i] *= roots[i];
    }
    y = scaled;
  }
  const double length = solve_by_qr(all, y, nullptr, out.coef, out.upper);
  out.sigma = length / std::sqrt(static_cast<double>(all.count - all.rows.p));
}

void WeightedLeastSquares::leave_basis(const Vector& coef, const Cholesky& gram, WorkingFit& out) {
  const Predictors& predictors = problem_.predictors();
  out.coef = coef;
  solve_upper(predictors.upper(), predictors.rank(), out.coef.data());
  gram.root(factor_);
  multiply_uppers(factor_, predictors.upper(), predictors.rank(), out.upper, passes_.monitor());
  out.y_scale = problem_.y_units().scale;
}

}  // namespace nflp::detail
