/// Fits with absorbed factors, as for panel data. They are ours, not the paper's. This header does
/// not need Eigen.
#pragma once

#include <cstdint>
#include <vector>

#include "nflp/export.hpp"
#include "nflp/options.hpp"
#include "nflp/solution.hpp"
#include "nflp/view.hpp"

namespace nflp {

/// The effects of one absorbed factor. The first factor holds the constant. In each part of the
/// design that rows connect, the first level of every other factor has the effect 0.
struct FixedEffects {
  std::vector<std::int64_t> keys;  ///< The levels among the rows used, rising.
  std::vector<double> effects;     ///< One for each key.
  Index n_singletons = 0;          ///< The levels of one row, which their effects fit exactly.
};

/// A solution for the model with a dummy for every level. `params` and its covariance are those of
/// the slopes alone, while `rank` counts the identified levels too.
struct AbsorbedFit : Solution {
  /// One for each factor. A row's fitted value is X params plus the effects of its levels.
  std::vector<FixedEffects> fixed_effects;
  /// The number of levels that the rows identify.
  Index absorbed_rank = 0;
  /// False if `absorbed_rank` is an upper bound. That takes three or more very large factors.
  bool is_rank_exact = true;
  /// The parts of the design that no row connects. Effects compare only within one.
  Index n_parts = 1;
  /// The share of the weighted variation within the levels that the slopes explain.
  double rsquared_within = 0;
  /// The rows, from 0, of the levels whose two rows disagree. Either could be the outlier.
  std::vector<Index> undecided_rows;
};

/// Fits one data set with an effect for each key of each of 1 to 32 factors, without forming their
/// dummies.
///
/// The effects take the place of the intercept: `Options::intercept` is not read, and a start holds
/// the slopes alone. A column that the effects explain is aliased.
///
/// Throws as `fit` does. Also throws std::invalid_argument for `CovType::hac` without
/// `Dataset::time`. The first factor is the unit of a panel, unless `Dataset::unit` is given.
[[nodiscard]] NFLP_API AbsorbedFit fit_absorbed(const Dataset& data,
                                                const std::vector<Keys>& factors,
                                                const Options& options = {});

}  // namespace nflp
