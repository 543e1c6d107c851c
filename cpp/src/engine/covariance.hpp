// The sandwich, jackknife or bootstrap of any fit in memory.
#pragma once

#include "kernels/kernels.hpp"
#include "sandwich/sandwich.hpp"

namespace nflp::detail {

// A workspace for any number of them.
class Covariance {
 public:
  // Keeps a view of its arguments. `threads` may be 0 for the default.
  Covariance(const Kernels& kernels, Monitor& monitor, int threads)
      : kernels_(kernels),
        monitor_(monitor),
        threads_(threads),
        dense_(kernels, monitor, threads) {}

  // As Sandwich::compute, but the data may have absorbed factors or autoregressive errors, and the
  // type may refit.
  void compute(const Data& data, const ClusterKeys& keys, const ReportedFit& fit,
               const CovRequest& request, SandwichResult& out);

 private:
  void compute_whitened(const Data& data, const ClusterKeys& keys, const ReportedFit& fit,
                        const CovRequest& request, SandwichResult& out);
  void compute_independent(const Data& data, const ClusterKeys& keys, const ReportedFit& fit,
                           const CovRequest& request, SandwichResult& out);

  const Kernels& kernels_;
  Monitor& monitor_;
  int threads_;
  Sandwich dense_;
};

}  // namespace nflp::detail
