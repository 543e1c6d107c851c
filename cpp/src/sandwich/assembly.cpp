#include "sandwich/assembly.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"
#include "sandwich/adaptive.hpp"
#include "sandwich/one_step.hpp"
#include "sandwich/weight_noise.hpp"

namespace nflp::detail {

void mark_untrusted(const ReportedFit& fit, SandwichResult& out) {
  const auto p = static_cast<Index>(fit.params.size());
  for (Index j = 0; j < p; ++j) {
    const auto length = [&](const Vector& matrix) { return safe_norm(&matrix[j * p], p); };
    const double classical = length(fit.cov_factor);
    if (std::isnan(fit.params[j])) continue;
    if (std::isnan(out.factor[j * p]) || length(out.blind) > kMostBlindPart * classical) {
      out.untrusted[j] = true;
    } else if (length(out.factor) < kLeastErrorRatio * fit.sigma * classical) {
      out.untrusted[j] = true;
      out.flags = out.flags | CovFlags::no_variation;
    }
  }
}

bool Assembly::run(const ScoreSums& sums, BlindSpots& blind, SandwichResult& out) const {
  if (plan_.meat == Meat::none) {
    out.flags = out.flags | blind.flags();
    leave_basis(Matrix::Identity(mean_.rank(), mean_.rank()), fit_.sigma, out.factor);
    leave_basis(blind.directions(), 1, out.blind);
    return true;
  }
  const InverseBread inverse = sums.bread.invert(monitor_);
  if (plan_.is_adaptive) return adapt(sums, inverse, blind, out);
  if (!inverse.matrix.allFinite()) return false;
  if (inverse.is_nearly_singular) out.flags = out.flags | CovFlags::unstable;
  out.flags = out.flags | blind.flags();
  for (Index j = 0; j < inverse.unstable.cols(); ++j) blind.add(inverse.unstable.col(j));

  const Matrix covariance = covariance_in_basis(sums, inverse.matrix, blind.directions(), out);
  if (!covariance.allFinite()) return false;
  leave_basis(semidefinite_root(covariance, monitor_), fit_.sigma, out.factor);
  leave_basis(blind.directions(), 1, out.blind);
  return true;
}

// No direction goes without a variance. A nearly flat bread shows in large errors, and needs no
// flag.
bool Assembly::adapt(const ScoreSums& sums, InverseBread inverse, const BlindSpots& blind,
                     SandwichResult& out) const {
  const Index p = mean_.rank();
  const bool has_inverse = inverse.matrix.allFinite();
  if (!has_inverse || inverse.unstable.cols() > 0) out.flags = out.flags | CovFlags::unstable;
  if (!has_inverse) {  // the weights are then held fixed
    inverse.matrix.setZero();
    inverse.matrix.topLeftCorner(p, p).setIdentity();
  }
  const Matrix hc3 = covariance_in_basis(sums, inverse.matrix, blind.directions(), out);
  if (!hc3.allFinite()) return false;
  const Matrix influence = inverse.matrix.topRows(p);
  const Matrix without_noise = multiply(multiply(influence, sums.products.total(), monitor_),
                                        influence.transpose(), monitor_);
  const Matrix covariance =
      Adaptation(plan_, mean_, kernels_, monitor_)
          .covariance(hc3, without_noise, blind.directions(), sums.total_leverage);
  if (!covariance.allFinite()) return false;
  leave_basis(semidefinite_root(covariance, monitor_), fit_.sigma, out.factor);
  return true;
}

Matrix Assembly::covariance_in_basis(const ScoreSums& sums, const Matrix& inverse_bread,
                                     const Matrix& blind, SandwichResult& out) const {
  if (plan_.meat == Meat::one_step) {
    return sum_one_steps(plan_, mean_, inverse_bread, blind, kernels_, monitor_, out.to_refit);
  }
  const std::vector<ClusterMeat>& clusters = sums.cluster_meats;
  const auto n = static_cast<double>(plan_.nobs);
  const double residual_df = n - static_cast<double>(plan_.parameters);
  const auto of_all_estimates = [&](const Matrix& meat) {
    return multiply(multiply(inverse_bread, meat, monitor_), inverse_bread.transpose(), monitor_);
  };
  const auto sandwich = [&](double factor, const Matrix& meat) -> Matrix {
    return factor * of_all_estimates(meat).topLeftCorner(mean_.rank(), mean_.rank());
  };
  const auto by_clusters = [&](std::size_t way) {
    const double count =
        plan_.counts_fewest_clusters ? out.df + 1 : static_cast<double>(clusters[way].count);
    return sandwich(count / (count - 1) * (n - 1) / residual_df, clusters[way].products);
  };
  if (!sums.tail_rows.empty()) {
    const Matrix meat = sums.products.total();
    return sandwich(1, meat + weight_noise(mean_, sums.tail_rows, plan_.omega, inverse_bread,
                                           of_all_estimates(meat), kernels_, monitor_));
  }
  if (plan_.type == CovType::hc1) return sandwich(n / residual_df, sums.products.total());
  if (clusters.empty()) {
    return sandwich(1 / static_cast<double>(plan_.lags + 1), sums.products.total());
  }
  // As in statsmodels, a series has no factor for small samples, and a panel that of clusters.
  if (plan_.window > 0 && clusters[0].count == plan_.n) return sandwich(1, clusters[0].products);
  if (clusters.size() == 1) return by_clusters(0);
  TwoWay two_way = combine_ways(by_clusters(0), by_clusters(1), by_clusters(2), blind, monitor_);
  if (two_way.is_repaired) out.flags = out.flags | CovFlags::repaired;
  return std::move(two_way.covariance);
}

// Fills up with zeros.
void Assembly::leave_basis(const Matrix& columns, double scale, Vector& out) const {
  using InRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  const auto size = static_cast<Index>(fit_.params.size());
  out.assign(size * size, 0.0);
  if (columns.cols() == 0) return;
  Eigen::Map<InRows>(out.data(), size, size).leftCols(columns.cols()) =
      scale * mean_.to_coefficients(columns);
}

void finish_sandwich(const ReportedFit& fit, const std::function<bool()>& assemble,
                     SandwichResult& out) {
  if (!has(out.flags, CovFlags::one_cluster | CovFlags::too_many_lags)) {
    if (fit.sigma == 0) {
      std::fill(out.factor.begin(), out.factor.end(), 0.0);
    } else if (!assemble()) {
      out.flags = out.flags | CovFlags::unstable;
    }
  }
  mark_untrusted(fit, out);
}

std::vector<Index> weightless_columns(const Matrix& gram) {
  std::vector<Index> columns;
  for (Index j = 0; j < gram.rows(); ++j) {
    const bool is_near_one = gram(j, j) > 1e-2 && gram(j, j) < 1e2;
    if (!is_near_one) columns.push_back(j);
  }
  return columns;
}

}  // namespace nflp::detail
