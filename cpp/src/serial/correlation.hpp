// Estimates rho by restricted maximum likelihood (REML) on the sound rows. Residuals are less
// correlated than errors, above all about a trend or a unit's own effect, and REML allows for that.
#pragma once

#include <cstdint>
#include <vector>

#include "linalg/dense.hpp"
#include "sandwich/meat.hpp"
#include "serial/filter.hpp"

namespace nflp::detail {

// The rows that share a constant of the model.
enum class Constants : std::uint8_t { none, all_rows, each_unit };

class Correlation {
 public:
  // Keeps a view of its arguments.
  Correlation(const Timeline& timeline, const std::vector<Link>& links, Passes& passes)
      : timeline_(timeline), links_(links), passes_(passes) {}

  // `columns` are those of x that the model has, and `errors` are as for link_rows.
  void load(const Data& data, const std::vector<Index>& columns, Constants constants,
            const Vector& errors);

  // NaN if the rows say nothing of rho.
  double estimate(double start);

 private:
  // Minus twice the restricted log-likelihood, less a constant.
  double deviance(double rho);
  double sum_products(double rho);
  void center_and_scale(double* column, bool centers) const;
  [[nodiscard]] bool ends_group(Index i) const;

  const Timeline& timeline_;
  const std::vector<Link>& links_;
  Passes& passes_;
  Constants constants_ = Constants::none;
  Index width_ = 0;             // the predictors and the errors
  bool is_identified_ = false;  // a constant leaves nothing to tell of rho in a group of two rows
  Index freedom_ = 0;           // the sound rows less the coefficients
  // In the timeline's order, and times the roots of the weights: `width_` columns, and a constant.
  Vector columns_;
  ColumnBlock rows_, group_sums_;
  OuterProducts products_, of_constants_;
  Cholesky factor_;
};

}  // namespace nflp::detail
