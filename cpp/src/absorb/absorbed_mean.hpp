// The mean of a fit with absorbed factors, as a sandwich sees it: the effects are eliminated from
// the equations of the slopes, sigma and omega.
//
// Row i scores pi r sqrt(w) for each of its levels, so the effects' own bread is D' S D, where S is
// w times the slope of pi r. With z less its fit on the dummies for the weights S, the slopes'
// scores and bread are those of a dense model. The scores of sigma and omega gain a multiple of
// pi r, and their bread a 2 by 2 block.
#pragma once

#include <memory>

#include "absorb/leverages.hpp"
#include "absorb/within_basis.hpp"
#include "sandwich/fitted_mean.hpp"
#include "sandwich/plan.hpp"

namespace nflp::detail {

class AbsorbedMean final : public FittedMean {
 public:
  // Keeps a view of its arguments.
  AbsorbedMean(const Panel& panel, ScorePlan& plan)
      : panel_(panel),
        plan_(plan),
        n_(panel.n()),
        tail_(lookup_tail(plan.omega)),
        basis_(panel),
        projector_(panel.factors(), panel.monitor()) {}

  // `resid` has a value for each source row. Sets the constants of the plan's scores. False if a
  // projection failed.
  bool build(const ReportedFit& fit, const double* resid);

  [[nodiscard]] const WithinBasis& basis() const { return basis_; }
  [[nodiscard]] const Vector& weights() const { return weights_; }  // the basis': pi w
  [[nodiscard]] const Eigen::Matrix2d& eliminated_bread() const { return eliminated_bread_; }

  [[nodiscard]] Index rank() const override { return basis_.rank(); }
  bool load(const Index* listed, Index first, Index count, FittedBlock& out) const override;
  [[nodiscard]] Matrix to_coefficients(Matrix columns) const override;
  [[nodiscard]] Matrix eliminated_errors(const std::vector<Index>& rows,
                                         const Matrix& inverse_bread,
                                         const Matrix& covariance) const override;

 private:
  void weigh_rows(double sigma, const double* resid);
  bool eliminate();
  void find_leverages();
  bool subtract_response(Vector pushes, double* values) const;
  [[nodiscard]] double slope(Index i) const { return probs_[i] + (r_[i] * by_r_[i]); }  // of pi r

  const Panel& panel_;
  ScorePlan& plan_;
  Index n_;
  Tail tail_;
  WithinBasis basis_;
  Vector r_, probs_;
  Vector by_r_, by_omega_;   // the derivatives of pi
  Vector weights_, slopes_;  // pi w, and S
  Projector projector_;      // for S
  Columns columns_;          // z, and then the shifts of the scores of sigma and omega
  Eigen::Matrix2d eliminated_bread_ = Eigen::Matrix2d::Zero();
  Vector leverages_;  // of the effects and the slopes together; empty unless the plan needs them
  std::unique_ptr<Leverages> of_effects_;
};

}  // namespace nflp::detail
