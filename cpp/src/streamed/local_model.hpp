// The sums of an EM step near an anchor, without another pass over the rows.
#pragma once

#include <vector>

#include "linalg/symmetric.hpp"
#include "problem/problem.hpp"
#include "streamed/anchor_sums.hpp"

namespace nflp::detail {

// A few rows are held, and summed anew at every step. The others, the bulk, are known by their sums
// at the anchor. Those within tau follow any move exactly. Those beyond it follow sigma and omega
// through their nodes, and the coefficients to first order. At the anchor the model is exact.
//
// An Estimate is relative to the anchor: its coefficients are the change in the anchor's basis, and
// its sigma is a factor.
class LocalModel {
 public:
  // The pass's `sums` include the `held` rows. Their basis times `inverse_root` is that of
  // `anchor`, which is orthonormal.
  LocalModel(const Anchor& anchor, const AnchorSums& sums, const Vector& inverse_root,
             const Data& held, const Kernels& kernels, Monitor& monitor);

  // The upper triangle of [Z r]' diag(pi) [Z r], in p + 1 rows, and after it the sum of 1 - pi.
  const Vector& at(const Estimate& estimate);

  // The largest change in a fitted value, among the held rows that have any weight.
  double largest_shift(const Vector& change);

  // The rounding in the residual of such a row, in units of sigma.
  [[nodiscard]] double rounding() const { return rounding_; }

 private:
  using Array = Eigen::ArrayXd;

  void hold(const Anchor& anchor, const Data& held, Monitor& monitor);
  [[nodiscard]] Array deficits(double shift, const ProbabilityRule& rule) const;
  void add_bulk(const Estimate& estimate, const ProbabilityRule& rule);

  const Kernels& kernels_;
  Index p_;
  double rounding_ = 0;
  Vector storage_, residuals_, probabilities_, sums_;
  RowView held_{};

  // Of the bulk at the anchor.
  Matrix products_, slopes_;
  double kept_ = 0;  // the sum of pi
  double gross_ = 0;
  double lost_ = 0;
  // For each node: its residual, its number of rows, their sum of z, and its 1 - pi at the anchor.
  Array nodes_, counts_;
  Matrix node_sums_;
  Array first_deficits_, first_deficit_slopes_;
};

}  // namespace nflp::detail
