#include "absorb/leverages.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absorb/projector.hpp"
#include "base/random.hpp"

namespace nflp::detail {
namespace {

// A probe costs about as much as so many multiplications of the factorisation for each row. The
// second number is added to that, so that small panels are exact however their levels are linked.
constexpr double kProbeCostPerRow = 10;
constexpr double kLeastProbeCost = 1e6;
// A probe's projection leaves this share. Less would be lost in the probes' own error.
constexpr double kProbeReduction = 1e-4;
// The step of a central difference, as a share of the weights. It balances rounding and curvature.
constexpr double kWeightStep = 1e-5;

double budget_of(Index probes, Index n) {
  return static_cast<double>(probes) *
         (kLeastProbeCost + (kProbeCostPerRow * static_cast<double>(n)));
}

// For each row, 1 / the weight of its level in the main factor; 0 if that has none.
Vector main_factor_part(const Factors& factors, const double* weights) {
  const Factor& main = factors.main();
  Vector parts(factors.n());
  for (Index l = 0; l < main.size(); ++l) {
    const double total =
        std::accumulate(weights + main.begins[l], weights + main.begins[l + 1], 0.0);
    std::fill_n(parts.begin() + main.begins[l], main.rows_in(l),
                std::isnormal(total) ? 1 / total : 0);
  }
  return parts;
}

}  // namespace

Leverages::Leverages(const Factors& factors, Index probes, Monitor& monitor)
    : factors_(factors),
      probes_(probes),
      monitor_(monitor),
      cholesky_(factors, budget_of(probes, factors.n()), monitor) {}

// Calls use(e, minus d' (D' V D)⁻ D' e), where e is the roots of `variances` with random signs.
template <class Use>
void Leverages::each_probe(const double* weights, const double* sizes, const double* variances,
                           const Use& use) const {
  const Index n = factors_.n();
  Projector projector(factors_, monitor_);
  projector.set_weights(weights, sizes);
  Vector errors(n);
  Vector effects;
  Vector fitted;
  Random random(0);
  for (Index probe = 0; probe < probes_; ++probe) {
    for (Index i = 0; i < n; ++i) {
      errors[i] = static_cast<double>((2 * random.below(2)) - 1) * std::sqrt(variances[i]);
    }
    projector.solve(errors.data(), 0, kProbeReduction, effects);
    fitted.assign(n, 0.0);
    projector.subtract(effects, fitted.data());
    use(errors, fitted);
    monitor_.check();
  }
}

void Leverages::compute(const double* weights, double* out) {
  if (factors_.all().size() == 1) {
    const Vector parts = main_factor_part(factors_, weights);
    std::copy(parts.begin(), parts.end(), out);
  } else if (is_exact()) {
    cholesky_.factor(weights, weights);
    cholesky_.quadratic_forms(out);
  } else {
    estimate(weights, out);
  }
}

double Leverages::project_row(const double* weights, Index row) const {
  Projector projector(factors_, monitor_);
  projector.set_weights(weights);
  Vector unit(factors_.n(), 0.0);
  unit[row] = 1;
  Vector effects;
  projector.solve(unit.data(), 0, kProbeReduction * kProbeReduction, effects);
  double sum = 0;
  for (const Factor& factor : factors_.all()) sum += effects[factor.level[row]];
  return sum;
}

// The main factor, the minor ones and the residual split each row's unit vector into three
// orthogonal parts. The first is known, and the probes share out the rest, as Kline, Saggio and
// Sølvsten (2020) do. So no leverage is above 1, and the error vanishes near 1.
void Leverages::estimate(const double* weights, double* out) const {
  const Index n = factors_.n();
  const Factor& main = factors_.main();
  const Vector of_main = main_factor_part(factors_, weights);
  Vector of_minor(n, 0.0);
  Vector of_residual(n, 0.0);
  const auto add = [&](const Vector& errors, const Vector& minus_fitted) {
    for (Index l = 0; l < main.size(); ++l) {
      const double total = std::accumulate(errors.begin() + main.begins[l],
                                           errors.begin() + main.begins[l + 1], 0.0);
      for (Index i = main.begins[l]; i < main.begins[l + 1]; ++i) {
        const double minor = minus_fitted[i] + (total * of_main[i]);
        const double residual = 1 + (errors[i] * minus_fitted[i]);
        of_minor[i] += minor * minor;
        of_residual[i] += residual * residual;
      }
    }
  };
  each_probe(weights, weights, weights, add);
  for (Index i = 0; i < n; ++i) {
    const double both = (weights[i] * of_minor[i]) + of_residual[i];
    const double rest = std::max(1 - (weights[i] * of_main[i]), 0.0);
    out[i] = of_main[i] + (both > 0 ? rest * of_minor[i] / both : 0);
  }
}

// The variance is minus the derivative of d' (D' V D)⁻ d as V moves along `variances`.
Vector Leverages::propagate(const double* weights, const double* sizes,
                            const Vector& variances) const {
  const Index n = factors_.n();
  Vector out(n, 0.0);
  if (!is_exact()) {
    const auto add = [&](const Vector&, const Vector& fitted) {
      for (Index i = 0; i < n; ++i) out[i] += fitted[i] * fitted[i] / static_cast<double>(probes_);
    };
    each_probe(weights, sizes, variances.data(), add);
    return out;
  }
  double largest = 1;
  for (Index i = 0; i < n; ++i) {
    if (sizes[i] > 0) largest = std::max(largest, variances[i] / sizes[i]);
  }
  LevelCholesky cholesky = cholesky_;
  Vector moved(n);
  Vector forms(n);
  for (const double step : {kWeightStep / largest, -kWeightStep / largest}) {
    for (Index i = 0; i < n; ++i) moved[i] = weights[i] + (step * variances[i]);
    cholesky.factor(moved.data(), sizes);
    cholesky.quadratic_forms(forms.data());
    for (Index i = 0; i < n; ++i) out[i] -= forms[i] / (2 * step);
  }
  return out;
}

}  // namespace nflp::detail
