// The mean X beta, row by row.
#pragma once

#include <vector>

#include "em/rowwise_mean.hpp"
#include "problem/weighted_least_squares.hpp"

namespace nflp::detail {

class DenseRows final : public RowwiseMean {
 public:
  DenseRows(const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares)
      : problem_(problem), passes_(passes), least_squares_(least_squares) {}

  Size start(const Estimate& estimate) override;
  double weigh(const Round& round, Estimate& estimate) override;
  Step refit(const Round& round, Estimate& estimate) override;
  Move measure(const Estimate& from, const Estimate& to) override;
  [[nodiscard]] double noise_floor(const Estimate& estimate) const override {
    return problem_.noise_floor(estimate.coef);
  }

  [[nodiscard]] const Data& data() const override { return problem_.data(); }
  [[nodiscard]] Sample all() const override { return problem_.all(); }
  [[nodiscard]] const std::vector<Index>* rare_rows() const override {
    return &problem_.predictors().rare_rows();
  }
  void residuals(const Block& block, const Estimate& estimate, double* r) const override {
    passes_.kernels().residuals(block.rows, estimate.coef.data(), r);
  }
  void fitted_values(const Block& block, const Estimate& estimate, double* out) const override;
  void fit_with(const double* r, const double* w, Estimate& estimate) override {
    least_squares_.step(sample(), r, w, estimate.coef);
  }
  Weighed weighed(const Estimate& /*estimate*/) override {
    return {resid_.data(), probs_.data(), weights_.data()};
  }
  double find_leverages(double* leverages) override;

 private:
  const Problem& problem_;
  Passes& passes_;
  WeightedLeastSquares& least_squares_;
  Buffer resid_, probs_, weights_;
  std::vector<Buffer> scratch_;  // one for each segment
  Vector largest_leverages_;     // in each segment
  double largest_leverage_ = 1;
  Vector upper_;  // U with U' U = Z' diag(pi / f²) Z
  Vector sums_, change_;
};

}  // namespace nflp::detail
