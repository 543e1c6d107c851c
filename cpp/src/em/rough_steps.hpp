#pragma once

#include "problem/float_sample.hpp"
#include "problem/weighted_least_squares.hpp"

namespace nflp::detail {

// EM steps that are cheaper than exact ones, and have the same fixed points to a few digits: in
// single precision, by conjugate gradients, or both.
class RoughSteps {
 public:
  RoughSteps(const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares)
      : passes_(passes), least_squares_(least_squares), floats_(problem, passes) {}

  void reset(const Sample& sample);

  // False if the sample or the estimate allows no such step. The estimate is then as it was.
  bool step(const ProbabilityRule& rule, Estimate& estimate);

 private:
  Passes& passes_;
  WeightedLeastSquares& least_squares_;
  Sample sample_;
  FloatSample floats_;
  ConjugateGradients gradients_{passes_};
};

}  // namespace nflp::detail
