#include "em/rough_steps.hpp"

#include <cmath>

namespace nflp::detail {

void RoughSteps::reset(const Sample& sample) {
  sample_ = sample;
  floats_.reset(sample);
}

bool RoughSteps::step(const ProbabilityRule& rule, Estimate& estimate) {
  if (floats_.resolves(estimate.coef, rule.sigma)) return floats_.em_step(rule, estimate);
  if (!ConjugateGradients::suits(sample_)) return false;
  const double* r = least_squares_.residuals(sample_, estimate.coef);
  double* w = least_squares_.weights(sample_);
  const double lost = passes_.kernels().probabilities(r, sample_.rows.n, rule, w);
  const double freedom = static_cast<double>(sample_.count - sample_.rows.p) - lost;
  if (freedom <= 0 || !gradients_.step(sample_, r, w, estimate.coef)) return false;
  estimate.omega = 1 - (lost / static_cast<double>(sample_.count));
  estimate.sigma = std::sqrt(gradients_.squares() / freedom);
  return true;
}

}  // namespace nflp::detail
