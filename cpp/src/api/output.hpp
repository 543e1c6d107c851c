// What a public solution derives from its estimates.
#pragma once

#include "nflp/solution.hpp"
#include "output/reported_fit.hpp"

namespace nflp::api {

// Fills the degrees of freedom, cutoff, bse and cov_params. `cov_factor` is that of
// detail::ReportedFit.
void add_inference(const double* cov_factor, Solution& solution);

// Fills bse and cov_params from a square root of the covariance, stored in rows. `untrusted` is
// empty, or marks the coefficients that get NaN.
void set_covariance(const std::vector<double>& root, const std::vector<bool>& untrusted,
                    Solution& solution);

Spread to_public(const detail::ReportedSpread& spread, Index n_guarded);

// Fills the values of the data's rows from runs `stride` apart, as RowValues::store leaves them.
void add_rows(const double* rows, const detail::Data& data, Index stride, Solution& solution);

void add_serial(const detail::ReportedSerial& serial, Solution& solution);

}  // namespace nflp::api
