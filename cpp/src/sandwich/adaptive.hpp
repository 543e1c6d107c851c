// The adaptive covariance, which the recommended fit takes. It starts from HC3, in the basis where
// the paper's covariance is the identity. docs/method.md gives the rule, and bench/regress.py
// measures its constants.
#pragma once

#include "sandwich/score_pass.hpp"

namespace nflp::detail {

class Adaptation {
 public:
  // Keeps a view of its arguments.
  Adaptation(const ScorePlan& plan, const FittedMean& mean, const Kernels& kernels,
             Monitor& monitor)
      : plan_(plan), mean_(mean), kernels_(kernels), monitor_(monitor) {}

  // `without_noise` is HC3 without its allowance for the error in the weights. The residuals say
  // nothing of the orthonormal directions `blind`, which get the paper's variance.
  Matrix covariance(const Matrix& hc3, const Matrix& without_noise, const Matrix& blind,
                    double total_leverage);

 private:
  // Least squares of some values on z.
  struct Regression {
    Matrix gram, inverse;
    Eigen::VectorXd coef;
  };

  Matrix moderate(const Matrix& sandwich);
  void load_residuals();
  bool find_local_scales();
  bool readmit_wide_rows();
  Matrix allow_for_wide_rows(const Matrix& covariance, const Matrix& sandwich);

  // Whether a row is so far out, in y or in x, that it counts as an outlier in any case.
  [[nodiscard]] bool is_far(Index row) const { return probs_[row] == 0 && resid_[row] == 0; }

  template <class Body>
  void for_each_block(const Body& body);
  [[nodiscard]] Matrix block_times(const Matrix& columns) const;
  // Of `values` for each row, with the weights `weights_`. False if it is singular.
  bool regress(const Vector& values, Regression& out);

  const ScorePlan& plan_;
  const FittedMean& mean_;
  const Kernels& kernels_;
  Monitor& monitor_;
  FittedBlock block_;
  // For each row. A local scale is the spread of its neighbours over that of a middling row's.
  Vector resid_, probs_, scales_, weights_;
};

}  // namespace nflp::detail
