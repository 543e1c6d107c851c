// The jackknife and the bootstrap, of rows or of clusters.
#pragma once

#include <functional>

#include "sandwich/sandwich.hpp"

namespace nflp::detail {

// Computes a sandwich of the same fit.
using SandwichSource = std::function<void(const CovRequest&, SandwichResult&)>;

// As Sandwich::compute, for a request that refits. A sandwich gives the degrees of freedom, the
// directions that rest on one cluster, and the one-step updates. `threads` may be 0.
void resampled_covariance(const Data& data, const KeyView& keys, const ReportedFit& fit,
                          const CovRequest& request, const SandwichSource& sandwich, int threads,
                          Monitor& monitor, SandwichResult& out);

}  // namespace nflp::detail
