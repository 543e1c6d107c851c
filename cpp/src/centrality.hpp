#pragma once

#include "problem.hpp"

namespace nflp::detail {

// Weights that are 1 for the 60% of rows nearest the medians of the predictors, and nearly 0 for
// the others. Dummies and other tied columns do not count: a rare level is no leverage point.
class Centrality {
 public:
  // Null if every row is central.
  const double* weights(const Design& design, const Sample& sample, const Kernels& kernels);

 private:
  Vector distances_, column_, scratch_, coef_;
};

}  // namespace nflp::detail
