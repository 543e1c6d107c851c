#include "absorb/absorbed_mean.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/dense.hpp"
#include "problem/predictors.hpp"
#include "sandwich/score_pass.hpp"

namespace nflp::detail {
namespace {

// The elimination leaves this share. It decides how many digits the standard errors have.
constexpr double kEliminationReduction = 1e-10;
// The random projections that estimate the leverages where exact ones cost more.
constexpr Index kLeverageProbes = 128;
// A row in which the slopes have more than this leverage weighs much in some standard error, so its
// own projection replaces the estimate. With less, more rows would get one.
constexpr double kLeastProjectedLeverage = 0.1;

}  // namespace

bool AbsorbedMean::build(const ReportedFit& fit, const double* resid) {
  weigh_rows(fit.sigma, resid);
  std::vector<Index> estimable;
  for (Index j = 0; j < panel_.k(); ++j) {
    if (!std::isnan(fit.params[j])) estimable.push_back(j);
  }
  if (!basis_.build(weights_, estimable) || rank() == 0 || !eliminate()) return false;
  if (plan_.type == CovType::hc2 || plan_.type == CovType::hc3) find_leverages();
  return true;
}

void AbsorbedMean::weigh_rows(double sigma, const double* resid) {
  for (Vector* values : {&r_, &probs_, &by_r_, &by_omega_, &weights_, &slopes_}) {
    values->assign(n_, 0.0);
  }
  const double* roots = panel_.roots().data();
  const ProbabilitySlopes slopes(plan_.omega);
  FittedBlock block;
  BlockBuffer by_r;
  BlockBuffer by_omega;
  for (Index first = 0; first < n_; first += kBlock) {
    block.count = std::min(kBlock, n_ - first);
    for (Index i = first; i < first + block.count; ++i) {
      const double r = resid[panel_.data().source_row(i)] / sigma * roots[i] / panel_.root_scale();
      block.std_resid[i - first] = r_[i] = std::abs(r) < kWorkingLimit ? r : kWorkingLimit;
    }
    block.find_probabilities(tail_, panel_.kernels());
    std::copy_n(block.normal_prob.begin(), block.count, &probs_[first]);
    if (block.tail_count > 0) slopes.find(block, panel_.kernels(), by_r.data(), by_omega.data());
    for (Index t = 0; t < block.tail_count; ++t) {
      by_r_[first + block.tail_rows[t]] = by_r[t];
      by_omega_[first + block.tail_rows[t]] = by_omega[t];
    }
  }
  double kept = 0;
  double squares = 0;
  for (Index i = 0; i < n_; ++i) {
    weights_[i] = probs_[i] * roots[i] * roots[i];
    slopes_[i] = slope(i) * roots[i] * roots[i];
    kept += probs_[i];
    squares += probs_[i] * r_[i] * r_[i];
  }
  plan_.mean_prob = kept / static_cast<double>(n_);
  plan_.parameter_share = (kept - squares) / static_cast<double>(n_);
  plan_.measures_gram = plan_.omega < 1;
  panel_.monitor().check();
}

// Subtracts from `values` how far the effects move each standardised fitted value, if the rows add
// `pushes` to their pi r.
bool AbsorbedMean::subtract_response(Vector pushes, double* values) const {
  const Vector& roots = panel_.roots();
  const double floor = kProjectionTolerance * norm(pushes);
  for (Index i = 0; i < n_; ++i) pushes[i] *= roots[i];
  Vector effects;
  const bool is_solved = projector_.solve(pushes.data(), floor, kEliminationReduction, effects);
  std::fill(pushes.begin(), pushes.end(), 0.0);
  projector_.subtract(effects, pushes.data());
  for (Index i = 0; i < n_; ++i) values[i] += probs_[i] == 0 ? 0 : pushes[i] * roots[i];
  return is_solved;
}

// In least squares S is the basis' weights, and sigma and omega move no weight.
bool AbsorbedMean::eliminate() {
  const Index p = rank();
  const RowView z = basis_.rows();
  columns_.resize(n_, p + 2);
  if (plan_.omega < 1) projector_.set_weights(slopes_.data(), weights_.data());
  std::vector<char> is_solved(p + 2, 1);
  panel_.each(p + 2, [&](Index e) {
    double* column = columns_[e];
    std::fill_n(column, n_, 0.0);
    for (Index i = 0; e < p && i < n_; ++i) {
      column[i] = probs_[i] == 0 ? 0 : z.z[(e * z.stride) + i] * panel_.roots()[i];
    }
    if (plan_.omega == 1) return;
    Vector pushes = by_r_;  // the derivative in r of each row's score
    for (Index i = 0; e <= p && i < n_; ++i) {
      const double r = r_[i];
      pushes[i] = e < p ? slope(i) * column[i] : (((r * r) - 1) * by_r_[i]) + (2 * probs_[i] * r);
    }
    is_solved[e] = static_cast<char>(subtract_response(std::move(pushes), column));
  });
  for (Index i = 0; i < n_; ++i) {
    eliminated_bread_ += Eigen::Vector2d(columns_[p][i], columns_[p + 1][i]) *
                         Eigen::RowVector2d(r_[i] * slope(i), -r_[i] * by_omega_[i]);
  }
  return std::count(is_solved.begin(), is_solved.end(), 0) == 0;
}

void AbsorbedMean::find_leverages() {
  of_effects_ = std::make_unique<Leverages>(panel_.factors(), kLeverageProbes, panel_.monitor());
  Leverages& of_effects = *of_effects_;
  leverages_.resize(n_);
  of_effects.compute(weights_.data(), leverages_.data());
  for (Index i = 0; i < n_; ++i) {
    double of_slopes = weights_[i] == 0 ? 0 : weights_[i] * basis_.squared_lengths()[i];
    if (!of_effects.is_exact() && of_slopes > kLeastProjectedLeverage) {
      leverages_[i] = of_effects.project_row(weights_.data(), i);
    } else if (!of_effects.is_exact()) {
      // The estimate's error must not bring the sum to 1.
      of_slopes = std::min(of_slopes, (1 - (weights_[i] * leverages_[i])) / 2);
    }
    leverages_[i] = (weights_[i] * leverages_[i]) + of_slopes;
  }
}

bool AbsorbedMean::load(const Index* listed, Index first, Index count, FittedBlock& out) const {
  const auto gather = [&](const double* from, double* to) {
    if (listed == nullptr) std::copy_n(from + first, count, to);
    for (Index i = 0; listed != nullptr && i < count; ++i) to[i] = from[listed[first + i]];
    std::fill(to + count, to + padded(count), 0.0);
  };
  const Index p = rank();
  out.first = first;
  out.count = count;
  out.storage.resize(p + FittedBlock::kSpareColumns);
  for (Index j = 0; j < p; ++j) gather(columns_[j], out.storage.column(j));
  out.z = out.storage.rows(count, p);
  out.has_shifts = true;
  gather(columns_[p], out.sigma_shift.data());
  gather(columns_[p + 1], out.omega_shift.data());
  gather(r_.data(), out.std_resid.data());
  out.find_probabilities(tail_, panel_.kernels());
  if (!leverages_.empty()) {
    gather(leverages_.data(), out.leverage.data());
    out.largest_leverage = panel_.kernels().largest(out.leverage.data(), out.z.n);
  }
  return true;
}

Matrix AbsorbedMean::to_coefficients(Matrix columns) const {
  const Index p = rank();
  Matrix out = Matrix::Zero(panel_.k(), columns.cols());
  for (Index j = 0; j < columns.cols(); ++j) {
    solve_upper(basis_.upper(), p, &columns(0, j));
    for (Index a = 0; a < p; ++a) {
      const Index row = basis_.kept()[a];
      out(row, j) = columns(a, j) * panel_.scale(row) * panel_.root_scale();
    }
    panel_.monitor().check_after(p * p);
  }
  return out;
}

// A row's effects err by their response to all rows' pi r, and by `following` times the errors of
// sigma and omega.
Matrix AbsorbedMean::eliminated_errors(const std::vector<Index>& rows, const Matrix& inverse_bread,
                                       const Matrix& covariance) const {
  const Index width = rank() + 2;
  Matrix pushes(n_, width + 2);
  Vector variances(n_);
  FittedBlock block;
  BlockBuffer own;
  for (Index first = 0; first < n_; first += kBlock) {
    load(nullptr, first, std::min(kBlock, n_ - first), block);
    to_scores(plan_, panel_.kernels(), block, own);
    for (Index i = first; i < first + block.count; ++i) {
      const double score = own[i - first];
      for (Index e = 0; e < width; ++e) pushes(i, e) = -score * block.storage.column(e)[i - first];
      pushes(i, width) = r_[i] * slope(i);
      pushes(i, width + 1) = -r_[i] * by_omega_[i];
      variances[i] = std::pow(score * panel_.roots()[i], 2);
    }
  }
  const auto count = static_cast<Index>(rows.size());
  Matrix responses(count, width + 2);
  panel_.each(width + 2, [&](Index e) {
    Vector values(n_, 0.0);
    subtract_response({&pushes(0, e), &pushes(0, e) + n_}, values.data());
    for (Index t = 0; t < count; ++t) responses(t, e) = values[rows[t]];
  });
  const Matrix following = responses.rightCols(2);
  const Matrix direct =
      multiply(responses.leftCols(width), inverse_bread.transpose(), panel_.monitor());
  Matrix out(count, width + 1);
  out.leftCols(width) = direct + multiply(following, covariance.bottomRows(2), panel_.monitor());
  const Vector direct_variances =
      of_effects_->propagate(slopes_.data(), weights_.data(), variances);
  for (Index t = 0; t < count; ++t) {
    out(t, width) = direct_variances[rows[t]] * std::pow(panel_.roots()[rows[t]], 2);
    for (Index e = width - 2; e < width; ++e) {
      out(t, width) += following(t, e - rank()) * (direct(t, e) + out(t, e));
    }
  }
  return out;
}

}  // namespace nflp::detail
