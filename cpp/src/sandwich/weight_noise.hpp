// HC3's allowance for the error in the weights. The bread lets each pi follow the estimates along
// its tangent. Where many rows lie near the cut-off that is too little, and another sample often
// ends at another solution. The allowance falls as 1/n beside the meat, and is 0 if every pi is 0
// or 1.
#pragma once

#include "sandwich/fitted_mean.hpp"

namespace nflp::detail {

// A row's score is pi u and a constant, with u = (r z, r² - 1, 1). Returns a multiple of the sum of
// Var(pi) u u' over `tail_rows`, where Var(pi) follows from the `covariance` of all estimates.
Matrix weight_noise(const FittedMean& mean, const std::vector<Index>& tail_rows, double omega,
                    const Matrix& inverse_bread, const Matrix& covariance, const Kernels& kernels,
                    Monitor& monitor);

}  // namespace nflp::detail
