#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "nflp/covariance.hpp"
#include "nflp/doubts.hpp"
#include "nflp/status.hpp"
#include "nflp/view.hpp"

namespace nflp {

/// How the standard deviation changes from row to row. A row with the q terms z has
///   sigma * exp(clamp(sum((z - center) * params), -limit, limit) - offset) / sqrt(weight),
/// where a NaN in `params` counts as 0. With `Dataset::spread_follows_fit` there is one term,
/// z = log(max(|fitted value|, floor)).
struct Spread {
  /// log(1e8).
  static constexpr double limit = 18.420680743952367;
  /// The q slopes of the log of the standard deviation. NaN for a term that is constant, or a
  /// combination of earlier ones. Empty for equal spread.
  std::vector<double> params;
  /// The q values from which the terms are measured.
  std::vector<double> center;
  /// Makes `sigma` the standard deviation at the mean of the terms.
  double offset = 0;
  /// The least size that a fitted value is taken to have.
  double floor = 0;
  /// The rows whose spread rested on too few rows, or collapsed, and was drawn towards that of the
  /// others. Distrust the standard errors of the coefficients that rest on them.
  Index n_guarded = 0;
};

/// One solution of the estimating equations, with p coefficients, for n rows of input.
struct Solution {
  /// The p coefficients, intercept first. NaN for a column that is a combination of earlier ones.
  std::vector<double> params;
  /// The standard deviation of the normal errors. 0 in an exact fit.
  double sigma = 0;
  /// The share of normal rows. 1 for least squares.
  double omega = 0;
  /// How the fit ended.
  Status status = Status::ok;
  /// The steps of the run that found it. 0 for least squares.
  int n_iter = 0;
  /// The rows used: n, less those dropped for a NaN or a weight of 0.
  Index nobs = 0;
  /// The number of columns, the intercept included, that are not combinations of earlier ones.
  Index rank = 0;

  /// The residual degrees of freedom: omega * nobs - rank.
  double df_resid = 0;
  /// The p standard errors. NaN where the coefficient is, and where `cov_flags` says so.
  std::vector<double> bse;
  /// The covariance of the coefficients: a sandwich, or by default sigma^2 (X'DX)^-1 with
  /// D = diag(weights * normal_prob). Entry (i, j) is cov_params[i * p + j]; it is NaN if either
  /// standard error is.
  std::vector<double> cov_params;

  /// A row is an outlier if |std_resid| > cutoff. Infinite for least squares.
  double cutoff = 0;
  /// The number of outliers.
  Index n_outliers = 0;

  /// For each of the n rows, y less its fitted value. NaN for a dropped row.
  std::vector<double> resid;
  /// For each row, resid / row_sigma. 0 or infinite in an exact fit; NaN if dropped.
  std::vector<double> std_resid;
  /// For each row, the probability (pi) that it is not an outlier. NaN if dropped.
  std::vector<double> normal_prob;
  /// For each row, whether normal_prob < 0.5. False if dropped.
  std::vector<bool> outliers;

  /// For each coefficient, whether it rests on almost no weight: all the rows that determine it,
  /// or all but one, are outliers. Trust neither such a coefficient nor its standard error.
  /// Empty in a solution that was not chosen.
  std::vector<bool> weak{};

  /// How `bse` and `cov_params` were estimated.
  CovType cov_type = CovType::nonrobust;
  /// What is wrong with them, if they are a sandwich.
  CovFlags cov_flags = CovFlags::none;
  /// The degrees of freedom of t statistics: `df_resid`, or the least of `n_clusters` less 1.
  double df_inference = 0;
  /// The clusters among the rows used, in each way of clustering; 0 for a way that is not used.
  std::array<Index, 2> n_clusters{};
  /// The lags that `CovType::hac` used.
  Index maxlags = 0;

  /// The model of the spread. All the solutions of a fit have that of the chosen one, and solve the
  /// equations for the precision weights (sigma / row_sigma)^2.
  Spread spread{};
  /// For each row, the standard deviation of its error, if it is normal. NaN if dropped.
  std::vector<double> row_sigma{};

  /// Why the solution should not be trusted, if there is a reason. Under a sandwich, unequal spread
  /// counts only if many of the wide rows are given up.
  Doubt doubts = Doubt::none;

  /// With `Dataset::ar`, the correlation of errors that are `time_step` apart; NaN if the data say
  /// nothing of it. `sigma`, `std_resid` and `row_sigma` are then those of the innovations: of what
  /// the last sound row does not foretell. `resid` is still y less X params.
  std::vector<double> ar_params{};
  /// The step of `Dataset::time`, or 1 for rows without times.
  double time_step = 1;
  /// The last sound row of each unit, from 0. To forecast d steps after it, add its residual times
  /// ar_params[0]^d to the fitted value.
  std::vector<Index> last_sound_rows{};
};

/// The chosen solution, with all that were found.
struct Fit : Solution {
  /// Every distinct solution, by rising omega. Least squares is always the last.
  std::vector<Solution> solutions;
  /// The position of the chosen solution in `solutions`.
  std::size_t chosen = 0;
  /// The same as `Solution::weak`.
  std::vector<bool> weak;
  /// The rows that `Spread::n_guarded` counts, from 0.
  std::vector<Index> guarded_rows{};

  /// The least-squares solution: with a model of the spread, for the weights that it gives.
  [[nodiscard]] const Solution& ols() const { return solutions.at(solutions.size() - 1); }
};

}  // namespace nflp
