// From the sums over all rows to the sandwich. The sums may have been made anywhere.
#pragma once

#include <functional>
#include <vector>

#include "sandwich/blind_spots.hpp"
#include "sandwich/sandwich.hpp"

namespace nflp::detail {

class Assembly {
 public:
  // Keeps a view of its arguments. Of the mean's rows it reads only the sums' `tail_rows`, unless
  // the meat is Meat::one_step.
  Assembly(const ScorePlan& plan, const FittedMean& mean, const ReportedFit& fit,
           const Kernels& kernels, Monitor& monitor)
      : plan_(plan), mean_(mean), fit_(fit), kernels_(kernels), monitor_(monitor) {}

  // Writes the factor, the blind part and their flags. False if the bread has no inverse.
  bool run(const ScoreSums& sums, BlindSpots& blind, SandwichResult& out) const;

 private:
  bool adapt(const ScoreSums& sums, InverseBread inverse, const BlindSpots& blind,
             SandwichResult& out) const;
  Matrix covariance_in_basis(const ScoreSums& sums, const Matrix& inverse_bread,
                             const Matrix& blind, SandwichResult& out) const;
  void leave_basis(const Matrix& columns, double scale, Vector& out) const;

  const ScorePlan& plan_;
  const FittedMean& mean_;
  const ReportedFit& fit_;
  const Kernels& kernels_;
  Monitor& monitor_;
};

// Finds the coefficients that have no standard error.
void mark_untrusted(const ReportedFit& fit, SandwichResult& out);

// Completes a sandwich that has been started, and finds the coefficients that have no standard
// error. Calls `assemble`, which returns as Assembly::run does, unless the fit is exact or the
// clusters or lags allow no covariance.
void finish_sandwich(const ReportedFit& fit, const std::function<bool()>& assemble,
                     SandwichResult& out);

// The columns of the basis on which the kept rows have no weight. The fit's factor is rounding
// there, so their sum of squares is nowhere near 1.
std::vector<Index> weightless_columns(const Matrix& gram);

}  // namespace nflp::detail
