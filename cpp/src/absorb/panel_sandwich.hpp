// The sandwich of the slopes: their block of the sandwich for the model with all the dummies, which
// are eliminated from its bread and its scores. Lone rows take no part, and do not count.
#pragma once

#include "absorb/panel.hpp"
#include "output/reported_fit.hpp"
#include "sandwich/sandwich.hpp"

namespace nflp::detail {

// Throws std::invalid_argument for a covariance that needs an order of the rows.
void validate_absorbed(const Data& data, CovType type);

// `fit` holds the slopes of a solution, and `resid` its residual for each source row. The factors
// for small samples are those of fixest. Unless the rows are clustered, `out.df` is NaN.
void panel_sandwich(const Panel& panel, const ReportedFit& fit, const double* resid,
                    const CovRequest& request, const ClusterKeys& keys, SandwichResult& out);

}  // namespace nflp::detail
