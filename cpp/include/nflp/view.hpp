#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace nflp {

/// A size or a position. The same type as Eigen's default Eigen::Index.
using Index = std::ptrdiff_t;

/// A matrix or vector of doubles that the caller owns. It is read in place, and never written to.
/// Entry (i, j) is data[i * row_stride + j * col_stride]; a stride may be 0 or negative.
struct View {
  const double* data = nullptr;  ///< Entry (0, 0). May be null if there are no entries.
  Index rows = 0;                ///< The number of rows.
  Index cols = 0;                ///< The number of columns.
  Index row_stride = 0;          ///< The doubles from one row to the next.
  Index col_stride = 0;          ///< The doubles from one column to the next.
};

/// Views `values` as one column.
[[nodiscard]] inline View view(const std::vector<double>& values) {
  return {values.data(), static_cast<Index>(values.size()), 1, 1, 0};
}

/// A view would outlive a temporary.
View view(const std::vector<double>&&) = delete;

/// A key for each row, in memory that the caller owns. Rows with equal keys form a cluster.
struct Keys {
  const std::int64_t* data = nullptr;  ///< The first key.
  Index size = 0;                      ///< The number of keys.
  Index stride = 1;                    ///< The integers from one key to the next.
};

/// Views `values` as keys.
[[nodiscard]] inline Keys keys(const std::vector<std::int64_t>& values) {
  return {values.data(), static_cast<Index>(values.size()), 1};
}

/// A view would outlive a temporary.
Keys keys(const std::vector<std::int64_t>&&) = delete;

/// The data of one fit. `y` and `weights` may each be one column or one row.
struct Dataset {
  /// The predictors, n by k, without a column for the intercept. Leave it empty, as `{}`, to
  /// estimate a location and a scale.
  View X{};
  /// The n responses.
  View y{};
  /// Empty, or n precision weights: row i has variance sigma^2 / weights[i]. 0 drops the row.
  View weights{};
  /// If X was rounded to a type less precise than double, the epsilon of that type, such as
  /// `std::numeric_limits<float>::epsilon()`: one value, or one for each column. A column that is
  /// a combination of earlier ones to that precision is then aliased. Empty for doubles.
  View x_epsilon{};
  /// For `CovType::cluster`, `jackknife` or `bootstrap`, the n keys of the rows' clusters.
  Keys cluster{};
  /// Empty, or the n keys of a second way of clustering, such as years beside firms.
  Keys second_cluster{};
  /// Empty for equal spread, or n by q terms, without a constant, in which the log of each row's
  /// standard deviation is linear. A NaN acts as in X.
  View spread{};
  /// Instead of `spread`: whether the standard deviation is a power of the fitted value.
  bool spread_follows_fit = false;
  /// 1 for autoregressive errors of the first order, within each unit. Not with a spread.
  int ar = 0;
  /// For `ar` and `CovType::hac`: empty if the rows are in time's order, or their n finite times.
  /// A step is the lower quartile of the gaps. Where times repeat, HAC is Driscoll and Kraay's.
  View time{};
  /// Empty for one series, or the n keys of the units of a panel. No unit may hold a time twice.
  Keys unit{};
};

}  // namespace nflp
