// The chosen solutions in the caller's units. It follows Reporter.
#pragma once

#include "lanes/vector/fits.hpp"
#include "lanes/vector/probabilities.hpp"
#include "mixture/tail.hpp"
#include "output/reporter.hpp"

namespace nflp::detail::lanes {
namespace {

template <class Size>
void report_half(Group& group, int number, Size p, const Solutions& solutions, Reports& out) {
  const Half half(group, number);
  const Basis& basis = group.basis;
  const Doubles unit = half.load(basis.y_unit);
  const Doubles root_scale = half.load(basis.root_scale);
  half.store(half.load(solutions.sigma) * unit / root_scale, out.sigma);

  Line<Doubles> coef;
  Matrix<Doubles> upper;
  for (int j = 0; j < p; ++j) {
    coef[j] = fma(half.load(solutions.coef[j]), unit, half.load(basis.projection[j]));
    for (int c = j; c < p; ++c) upper[j][c] = half.load(solutions.gram[j][c]);
  }
  half.require(eliminate(upper, p, p) > Doubles(kLeastFloatPivot));
  take_root(upper, p, p);
  const int first_slope = group.plan->intercept ? 1 : 0;
  Doubles effects(0);
  for (int j = first_slope; j < p; ++j) {
    Doubles effect = coef[j] / upper[j][j];
    for (int c = j + 1; c < p; ++c) effect = fma(upper[j][c], coef[c], effect);
    effects = fma(effect, effect, effects);
  }
  half.store(sqrt(effects) / root_scale, out.effect_norm);

  Matrix<Doubles> inverse;
  invert(upper, p, inverse);
  for (int j = 0; j < p; ++j) {
    const Doubles scale = half.load(basis.scale[j]);
    const Doubles center = half.load(basis.center[j]);
    // The intercept gives up what the centre of each column adds to it.
    const auto put = [&](const Doubles& value, PerLane<double>& to, PerLane<double>& of_intercept) {
      half.store(value, to);
      if (j > 0) half.store(fnma(center, value, half.load(of_intercept)), of_intercept);
    };
    Doubles param(0);
    for (int c = j; c < p; ++c) {
      param = fma(half.load(basis.inverse[j][c]), coef[c], param);
      Doubles entry(0);
      for (int a = j; a <= c; ++a)
        entry = fma(half.load(basis.inverse[j][a]), inverse[a][c], entry);
      put(entry * scale * root_scale, out.cov_factor[j][c], out.cov_factor[0][c]);
    }
    if (j == 0) half.store(first_slope == 1 ? param : Doubles(0), out.offset);
    put(param * scale, out.params[j], out.params[0]);
  }
  half.store(half.load(out.params[0]) + half.load(basis.center[p]), out.params[0]);
}

// Hands over the fits that may have a weak coefficient. Outliers give no coefficient more of its
// variance than the sum of their leverages.
template <class Size>
void require_firm_coefficients(FloatGroup<Size>& fits, const Solutions& solutions) {
  const Size p = fits.p;
  Line<Floats> coef;
  Matrix<Floats> gram;
  for (int j = 0; j < p; ++j) {
    coef[j] = to_floats(solutions.coef[j]);
    for (int c = j; c < p; ++c) gram[j][c] = to_floats(solutions.gram[j][c]);
  }
  const Floats omega = to_floats(solutions.omega);
  const Floats most_leverage = floats(1 - (2 * (1 - tuning::kLoneLeverage)));
  const Floats most_share = floats(tuning::kWeakVarianceShare * (1 - kLimitMargin));

  // Gershgorin's bound on the least eigenvalue spares most fits a pass over the rows.
  Floats least(1);
  for (int j = 0; j < p; ++j) {
    Floats bound = gram[j][j];
    for (int c = 0; c < p; ++c) bound -= c == j ? Floats(0) : abs(c > j ? gram[j][c] : gram[c][j]);
    least = min(least, bound);
  }
  const Floats leverage_bound = fits.longest_row * fits.longest_row;
  const Mask is_bounded =
      (leverage_bound < most_leverage * least) &
      (leverage_bound * to_floats(solutions.outlier_weight) < most_share * least);
  const Mask open = fits.sure & (omega < Floats(1)) & ~is_bounded;
  if (!any(open)) return;

  const Probabilities probabilities(to_floats(solutions.sigma),
                                    look_up_tau(*fits.plan.taus, omega));
  Floats* r = fits.table.extra(Group::residuals);
  Floats* pi = fits.table.extra(Group::probabilities);
  weigh(fits.table, coef.data(), probabilities, r, pi);
  Floats largest(0);
  Floats of_outliers(0);
  each_leverage(fits.table, gram, [&](int i, const Floats&, const Floats& fit) {
    const Floats leverage = fit * pi[i];
    largest = max(largest, leverage);
    of_outliers += only(pi[i] < floats(kOutlierProb * (1 + kLimitMargin)), leverage);
  });
  fits.require(open, (largest < most_leverage) & (of_outliers < most_share));
}

}  // namespace
}  // namespace nflp::detail::lanes
