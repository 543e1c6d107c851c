#include "output/reporter.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {

void Reporter::write(const WorkingFit& fit, ReportedFit& out) {
  const Predictors& predictors = problem_.predictors();
  const Index p = predictors.size();
  const Index rank = predictors.rank();
  const Index first_slope = predictors.intercept() ? 1 : 0;
  const auto in_raw_units = [&](double length) {
    return length / fit.y_scale / predictors.root_scale();
  };

  out.status = rank < p ? Status::rank_deficient : Status::ok;
  out.sigma = in_raw_units(fit.sigma);
  out.y_center = problem_.y_units().center;
  out.offset = predictors.intercept() ? fit.coef[0] / fit.y_scale : 0;
  out.rounding = 0;
  out.x_center.clear();
  for (Index j = first_slope; j < p; ++j) out.x_center.push_back(predictors.units(j).center);
  effects_ = fit.coef;
  multiply_upper(fit.upper, rank, effects_.data());
  out.effect_norm = in_raw_units(safe_norm(effects_.data() + first_slope, rank - first_slope));

  invert_upper(fit.upper, rank, inverse_, passes_.monitor());
  out.params.assign(p, kNaN);
  out.cov_factor.assign(p * p, 0.0);
  const std::vector<Index>& kept = predictors.columns().kept;
  for (Index a = 0; a < rank; ++a) {
    const Index j = kept[a];
    const Units& units = predictors.units(j);
    out.params[j] = fit.coef[a] * units.scale / fit.y_scale;
    for (Index b = a; b < rank; ++b) {
      out.cov_factor[(j * p) + kept[b]] =
          inverse_[(a * rank) + b] * units.scale * predictors.root_scale();
    }
    if (units.center == 0) continue;
    out.params[0] -= units.center * out.params[j];
    for (Index b = j; b < p; ++b) out.cov_factor[b] -= units.center * out.cov_factor[(j * p) + b];
  }
  if (predictors.intercept()) out.params[0] += out.y_center;
}

Index Reporter::count_beyond(const Estimate& estimate, double cutoff) {
  const double limit = cutoff * estimate.sigma;
  passes_.sum_blocks(
      problem_.all_in_blocks().rows, 1, sums_, [&](const Block& block, double* count) {
        BlockBuffer r;
        passes_.kernels().residuals(BasisBlock(&problem_.predictors(), block).rows(),
                                    estimate.coef.data(), r.data());
        *count += static_cast<double>(std::count_if(r.begin(), r.begin() + block.rows.n,
                                                    [=](double x) { return std::abs(x) > limit; }));
      });
  return static_cast<Index>(sums_[0]);
}

// A bound on the ratio of a row's leverage in the fit to that in the design: with T = R F,
// |T' z|² <= |T|₁ |T|∞ |z|².
double Reporter::leverage_growth() {
  const Index p = problem_.predictors().rank();
  multiply_uppers(problem_.predictors().upper(), inverse_, p, product_, passes_.monitor());
  double largest_row = 0;
  double largest_column = 0;
  for (Index j = 0; j < p; ++j) {
    double row = 0;
    double column = 0;
    for (Index a = j; a < p; ++a) row += std::abs(product_[(j * p) + a]);
    for (Index a = 0; a <= j; ++a) column += std::abs(product_[(a * p) + j]);
    largest_row = std::max(largest_row, row);
    largest_column = std::max(largest_column, column);
  }
  return largest_row * largest_column;
}

std::vector<bool> Reporter::weak_coefficients(const ReportedFit& solution) {
  const Predictors& predictors = problem_.predictors();
  const Index p = predictors.rank();
  std::vector<bool> weak(predictors.size());
  if (solution.omega == 1 || solution.sigma == 0) return weak;
  const double growth = leverage_growth();
  if (growth * predictors.longest_row() * predictors.longest_row() < tuning::kLeastLeverage)
    return weak;

  const RowEvaluator evaluate(problem_.data(), solution);
  const auto add_share = [&](Index row, double design_leverage, double* shares) {
    const double prob = evaluate(row).normal_prob;
    const double most_leverage = prob * growth * design_leverage;  // in the fit
    if (most_leverage < (prob < kOutlierProb ? tuning::kLeastLeverage : tuning::kLoneLeverage))
      return;
    Vector x(p);
    Vector t(p);
    predictors.working_row(row, x.data());
    for (Index a = 0; a < p; ++a) {
      for (Index b = a; b < p; ++b) t[b] += x[a] * inverse_[(a * p) + b];
    }
    const bool left_alone = prob * dot(t.data(), t.data(), p) > tuning::kLoneLeverage &&
                            design_leverage < tuning::kSharedLeverage;
    for (Index j = 0; (prob < kOutlierProb || left_alone) && j < p; ++j) {
      const double* line = &inverse_[(j * p) + j];
      const double part = dot(line, &t[j], p - j) / safe_norm(line, p - j);
      shares[j] += prob * part * part;
    }
  };
  passes_.sum_blocks(predictors.stored_basis(), p, sums_, [&](const Block& block, double* shares) {
    BlockBuffer leverages;
    passes_.kernels().squared_norms(BasisBlock(&predictors, block).rows(), leverages.data());
    for (Index i = 0; i < block.rows.n; ++i) {
      if (growth * leverages[i] >= tuning::kLeastLeverage)
        add_share(block.first + i, leverages[i], shares);
    }
  });
  for (Index j = 0; j < p; ++j) {
    const Index line = (j * p) + j;
    const bool unweighted =
        safe_norm(&inverse_[line], p - j) >
        tuning::kUnweightedErrorRatio * safe_norm(&predictors.inverse()[line], p - j);
    weak[predictors.columns().kept[j]] = unweighted || sums_[j] > tuning::kWeakVarianceShare;
  }
  return weak;
}

}  // namespace nflp::detail
