// The tuned numbers of the first robust fit. Each says what it trades.
#pragma once

#include <array>

#include "base/types.hpp"

namespace nflp::detail::tuning {

// ---- The S search ----

// A subset's fit first has to pass on 32 rows, then on 128, where these are at most half of all.
// There its mean rho may exceed 1/2 by this much over the root of the rows: two standard errors.
inline constexpr std::array<Index, 2> kScreenRows{32, 128};
inline constexpr double kScreenMargin = 0.8;
// The relative error of an s that only ranks fits. Less would take more steps to change few ranks.
inline constexpr double kRankingTolerance = 1e-2;

// Two fits can be repeats only if their s differ by less than kSameScale of it. They always are if
// their squared distance is also below kSameSquaredDistance s². Larger values keep the shortlist
// more varied, and may drop the better of two fits.
inline constexpr double kSameScale = 0.1;
inline constexpr double kSameSquaredDistance = 1e-8;

// The limits of the factor of 1 / s² in one step. A lower one could overshoot to 0, and the slope
// is lost to rounding when s is 1e8 times too large.
inline constexpr double kLeastScaleFactor = 0.2;
inline constexpr double kMostScaleFactor = 1e12;
// With a smaller pivot, a subset is singular or needs its rows in another order.
inline constexpr double kLeastSubsetPivot = 1e-4;

// ---- The central rows ----

// Among more columns than kMostPlainColumns, the mean hides a row that is far out in one. So the
// largest part counts too, with kLargestPartWeight times the root of their number. More weight
// finds such rows better, and those that are a little out in many columns worse.
inline constexpr Index kMostPlainColumns = 10;
inline constexpr double kLargestPartWeight = 0.6;
// Rows within these relative and absolute distances of the last central one tie with it. They
// cover the rounding of a predictor that lies far from 0.
inline constexpr double kRelativeEdgeTie = 1e-6;
inline constexpr double kAbsoluteEdgeTie = 1e-12;
// The most weight of an outer row. A little keeps the directions that only such rows determine;
// more would let leverage points pull the fit.
inline constexpr double kOuterWeight = 1e-4;

// ---- REWLS ----

// Gervini and Yohai's: no row nearer than this many sigmas is dropped.
inline constexpr double kLeastDropped = 2.5;

}  // namespace nflp::detail::tuning
