// The limits of the lanes, and the margins within which they hand a fit to the general solver. The
// numbers that steer the search are the general solver's own.
#pragma once

namespace nflp::detail::lanes {

// ---- What the lanes take ----

// Up to these sizes the general solver uses all rows and exact steps throughout, as the lanes do.
inline constexpr int kMostRows = 2047;
inline constexpr int kMostCoefficients = 11;
inline constexpr int kMostStarts = 64;
inline constexpr int kMostSubsets = 600;
// A lane may pass over this many nearly singular subsets. With more, or with one whose pivot is so
// small that rows may tie, it takes its fits from ElementalFits, which is slower.
inline constexpr int kSpareSubsets = 6;
inline constexpr float kTiedPivot = 1e-6F;
// A smaller tolerance is near the rounding of a step, which the general solver allows for. With a
// larger one it may stop where a run only slows down.
inline constexpr double kLeastTolerance = 1e-12;
inline constexpr double kMostTolerance = 1e-5;
// With a lower max_iter, the general solver might give up a run that the lanes would end.
inline constexpr int kLeastMaxIter = 200;

// ---- What they hand over ----
// A wider margin hands over more fits, each of which then takes several times as long.

// The least pivot of the working predictors, relative to its column. The basis is orthonormal to
// about epsilon over it.
inline constexpr double kLeastBasisPivot = 1e-5;
// The most of a column's distance from the others that the rounding of the input may explain.
inline constexpr double kMostInputError = 1e-3;
// The spread of each variable must lie between this and its inverse, so that no square overflows.
inline constexpr double kLeastSpread = 1e-100;
// The least pivot of a step in floats, which leaves it three digits.
inline constexpr float kLeastFloatPivot = 1e-4F;
// Sigma must exceed these shares of the residuals from least squares, which floats hold, of the
// response about its mean, and of the terms of the fit about 0. Exact fits and fill values fail.
inline constexpr double kLeastSigmaPerResidual = 3e-4;
inline constexpr double kLeastSigmaPerResponse = 1e-6;
inline constexpr double kLeastSigmaPerTerm = 1e-10;
// A step in floats must leave this share of the sum of squares, and omega n - p this far from 0.
inline constexpr float kLeastShareLeft = 1e-4F;
inline constexpr float kLeastFreedom = 1e-3F;
// The most steps of one run and of all runs of a fit, and the most of Newton's method for a scale
// and for a solution.
inline constexpr int kMostRunSteps = 150;
inline constexpr int kMostSteps = 1024;
inline constexpr int kMostScaleSteps = 40;
inline constexpr int kMostNewtonSteps = 8;
// Newton's method must not move a solution further than this, and its pivots must show that the
// solution attracts the iteration at least so strongly.
inline constexpr double kLongestNewtonStep = 0.05;
inline constexpr double kLeastAttraction = 0.01;
// Finished solutions tie if their omegas or scores are closer than this.
inline constexpr double kChoiceTie = 1e-7;
// No test of the spread is significant with a smaller statistic.
inline constexpr float kHarmlessStatistic = 2.75F;
// A limit of the general solver counts as reached within this share of it.
inline constexpr float kLimitMargin = 0.02F;

// ---- Short cuts ----

// With many rows and none of high leverage, a small change of the coefficients leads nowhere new.
// Runs then merge by the fitted value of a typical row, not of the furthest; the second finalist of
// the S search stops within kSameMinimum s of the first; and s is solved less finely. Looser limits
// save time in more fits, and make more of them differ from the general solver's.
inline constexpr int kLeastRowsForShortCuts = 128;
inline constexpr float kMostLeverageForShortCuts = 0.2F;
inline constexpr float kSameMinimum = 0.2F;
// The step of log(1 / s²) that ends its search: without short cuts, and with them. Either leaves s
// about as accurate as the general solver does.
inline constexpr float kScaleTolerance = 0.04F;
inline constexpr float kShortScaleTolerance = 0.15F;

// ---- Floats ----

// Values within this relative distance tie, like those within kTieTolerance in doubles.
inline constexpr float kFloatTie = 1e-5F;
// The fit to a subset is held within this size, so that its squared residuals stay finite.
inline constexpr double kLargestCoefficient = 1e12;
// A run in floats ends when its limit is expected this near, in sigmas and in omega. With more,
// Newton's method takes more steps, and a run that only slows down is more often taken to end.
inline constexpr float kRunTolerance = 2e-3F;
// Rows this many sigmas inside tau are taken to stay there while a solution is finished. More
// visits more rows in each step; less hands over the solutions that move further.
inline constexpr double kSettledMargin = 0.2;
// The omega of a solution in floats may be off by this much.
inline constexpr double kOmegaError = 0.01;

}  // namespace nflp::detail::lanes
