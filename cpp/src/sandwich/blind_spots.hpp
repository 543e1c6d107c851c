// The directions, in the basis of a fit, whose variance a sandwich cannot see. If a combination of
// the coefficients rests on one row or one cluster, the fit leaves no residual along it.
#pragma once

#include "sandwich/score_pass.hpp"

namespace nflp::detail {

class BlindSpots {
 public:
  // Keeps a view of its arguments.
  BlindSpots(const ScorePlan& plan, const FittedMean& mean, const Kernels& kernels,
             Monitor& monitor)
      : plan_(plan), mean_(mean), kernels_(kernels), monitor_(monitor), space_(mean.rank()) {}

  // Finds the rows and clusters of a high leverage, if no parameter of the mean was eliminated.
  void search(const ScoreSums& sums, FittedBlock& workspace);
  // The same for one more cluster, from its sum of pi z z'.
  void examine(const Matrix& gram);
  // The same for one direction, in which a row or cluster has this leverage.
  void note(double leverage, const Eigen::VectorXd& direction);
  [[nodiscard]] CovFlags flags() const { return flags_; }  // those that they call for

  void add(const Eigen::VectorXd& direction);
  [[nodiscard]] const Matrix& directions() const { return space_.basis(); }  // orthonormal

 private:
  void search_clusters(const Partition& partition, const ClusterSums& sums, FittedBlock& block);
  [[nodiscard]] Matrix gram_of(const std::vector<Index>& rows, FittedBlock& block) const;

  const ScorePlan& plan_;
  const FittedMean& mean_;
  const Kernels& kernels_;
  Monitor& monitor_;
  Subspace space_;
  CovFlags flags_ = CovFlags::none;
};

}  // namespace nflp::detail
