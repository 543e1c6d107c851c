#include "api/output.hpp"

#include <cmath>

#include "linalg/dense.hpp"
#include "mixture/tail.hpp"

namespace nflp::api {

void add_inference(const double* cov_factor, Solution& solution) {
  const auto p = static_cast<Index>(solution.params.size());
  solution.df_resid =
      (solution.omega * static_cast<double>(solution.nobs)) - static_cast<double>(solution.rank);
  solution.df_inference = solution.df_resid;
  solution.cutoff = detail::outlier_cutoff(detail::solve_tail(solution.omega));

  // Sigma goes in before any product, which could overflow or underflow without it.
  detail::Vector root(cov_factor, cov_factor + (p * p));
  for (double& entry : root) entry *= solution.sigma;
  set_covariance(root, {}, solution);
}

void set_covariance(const std::vector<double>& root, const std::vector<bool>& untrusted,
                    Solution& solution) {
  const auto p = static_cast<Index>(solution.params.size());
  solution.bse.assign(p, detail::kNaN);
  solution.cov_params.assign(p * p, detail::kNaN);
  for (Index i = 0; i < p; ++i) {
    if (std::isnan(solution.params[i]) || (!untrusted.empty() && untrusted[i])) continue;
    const double* line = &root[i * p];
    solution.bse[i] = detail::safe_norm(line, p);
    for (Index j = 0; j <= i; ++j) {
      if (std::isnan(solution.bse[j])) continue;
      solution.cov_params[(i * p) + j] = solution.cov_params[(j * p) + i] =
          detail::dot(line, &root[j * p], p);
    }
  }
}

Spread to_public(const detail::ReportedSpread& spread, Index n_guarded) {
  static_assert(Spread::limit == detail::kSpreadLimit);
  return {spread.slopes, spread.center, spread.offset, spread.floor, n_guarded};
}

void add_serial(const detail::ReportedSerial& serial, Solution& solution) {
  solution.ar_params = {serial.rho};
  solution.time_step = serial.step;
  solution.last_sound_rows.assign(serial.last.begin(), serial.last.end());
}

void add_rows(const double* rows, const detail::Data& data, Index stride, Solution& solution) {
  const Index n = data.n;
  solution.row_sigma.assign(n, detail::kNaN);
  for (Index i = 0; i < n; ++i) {
    if (std::isnan(rows[i])) continue;
    const double factor = detail::RowValues::stored(data) == 3 ? 1 : rows[(3 * stride) + i];
    solution.row_sigma[i] = solution.sigma * factor / std::sqrt(data.weights ? data.weights(i) : 1);
  }
  solution.resid.assign(rows, rows + n);
  solution.std_resid.assign(rows + stride, rows + stride + n);
  solution.normal_prob.assign(rows + (2 * stride), rows + (2 * stride) + n);
  solution.outliers.resize(n);
  for (Index i = 0; i < n; ++i)
    solution.outliers[i] = solution.normal_prob[i] < detail::kOutlierProb;
}

}  // namespace nflp::api
