// The jackknife without refits. Leaving out a cluster with the scores s and the bread A_g moves the
// coefficients by about -(A - A_g)⁻¹ s: one step of Newton's method, which is exact for least
// squares.
#pragma once

#include <cstdint>
#include <vector>

#include "sandwich/fitted_mean.hpp"
#include "sandwich/plan.hpp"

namespace nflp::detail {

// The sum of the outer products of those steps, in the mean's basis and apart from the `blind`
// directions. A cluster whose leverage is over about a half is left out of the sum, and one of its
// source rows is added to `to_refit`.
Matrix sum_one_steps(const ScorePlan& plan, const FittedMean& mean, const Matrix& inverse_bread,
                     const Matrix& blind, const Kernels& kernels, Monitor& monitor,
                     std::vector<std::int64_t>& to_refit);

}  // namespace nflp::detail
