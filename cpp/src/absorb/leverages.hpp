// What the absorbed effects add to the variance of each fitted value. With the dummies D, weights V
// and a row's own dummies d, that is d' (D' V D)⁻ d. Times the row's weight it is a leverage.
#pragma once

#include "absorb/level_cholesky.hpp"

namespace nflp::detail {

class Leverages {
 public:
  // The results are exact if that costs about as little as `probes` projections, and always for one
  // factor. Else that many random projections estimate the minor factors' part of each, with a
  // relative standard error of at most sqrt(2 / probes). The probes are the same in every call, so
  // the estimates are smooth in the weights. Keeps a view of the other arguments.
  Leverages(const Factors& factors, Index probes, Monitor& monitor);

  [[nodiscard]] bool is_exact() const { return cholesky_.is_complete(); }

  // Writes d' (D' V D)⁻ d for each row of the core. No weight may be negative. A row of weight 0
  // whose effects the other rows do not determine gets a value that is finite, and means nothing.
  void compute(const double* weights, double* out);

  // The same for one row, exactly, at the cost of a projection.
  [[nodiscard]] double project_row(const double* weights, Index row) const;

  // For each row, the variance of d' (D' V D)⁻ D' e, where the rows' e are independent and have
  // these `variances`. The weights and their sizes are as for a Projector.
  [[nodiscard]] Vector propagate(const double* weights, const double* sizes,
                                 const Vector& variances) const;

 private:
  template <class Use>
  void each_probe(const double* weights, const double* sizes, const double* variances,
                  const Use& use) const;
  void estimate(const double* weights, double* out) const;

  const Factors& factors_;
  Index probes_;
  Monitor& monitor_;
  LevelCholesky cholesky_;
};

}  // namespace nflp::detail
