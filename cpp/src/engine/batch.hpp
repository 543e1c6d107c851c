// Many fits on many threads.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>

#include "base/parallel.hpp"
#include "comparison/method.hpp"
#include "nflp/options.hpp"
#include "output/doubts.hpp"
#include "problem/data.hpp"
#include "sandwich/sandwich.hpp"

namespace nflp::detail {

struct Batch {
  Index size = 0;
  Index k = 0;                       // the columns of x in every fit
  std::function<Data(Index)> entry;  // the data of a fit; called from any thread
  // The predictors that fix what each coefficient means. A coefficient that would mean something
  // else in a fit, because that lacks rows, is NaN there. By default, each fit's own on all rows.
  std::optional<Data> pooled;
  Index min_rows = 0;  // a fit with fewer usable rows has too few
  Method method = Method::nflp;
  // If a sandwich is asked for, each fit takes its keys from the first function, and gives its
  // result to the second, even if it fails. They are called from any thread.
  CovRequest covariance{};
  std::function<ClusterKeys(Index)> cluster_keys{};
  std::function<void(Index, const SandwichResult&)> store_sandwich{};
  // If the data model the spread, each fit that succeeds gives it to this function, with the
  // number of its guarded rows. It is called from any thread.
  std::function<void(Index, const ReportedSpread&, Index)> store_spread{};
  // If the data have factors, each fit that succeeds gives this function their effects. It is
  // called from any thread.
  std::function<void(Index, const ReportedEffects&)> store_absorbed{};
  // Likewise if their errors are autoregressive, with the data and the solution.
  std::function<void(Index, const Data&, const ReportedFit&)> store_serial{};
  // If this is set, each fit is checked, and gives it the findings: none if it fails. It is called
  // from any thread.
  std::function<void(Index, const Findings&)> store_findings{};
  // Small fits go to the lanes of a vector first, unless the tests want the general solver's
  // answer.
  bool uses_lanes = true;
  // Unless null, it gets a flag for each fit: whether its result is that of the lanes.
  std::uint8_t* from_lanes = nullptr;
};

// Arrays that the caller owns, with one entry per fit. A fit that fails gets NaN.
struct BatchOutput {
  double* params;  // p per fit
  double* sigma;
  double* omega;
  double* cov_factor;  // p² per fit
  double* effect_norm;
  std::uint8_t* status;
  std::int32_t* nobs;
  std::int32_t* rank;
  std::int32_t* n_iter;
  std::int32_t* n_outliers;
  // Unless null: the residuals, standardised residuals and normal probabilities of all rows, in
  // three runs of `total_rows`, with the fits end to end in each. If the data model the spread,
  // its factors are a fourth run.
  double* rows;
  Index total_rows;
  std::uint8_t* weak;            // p flags per fit; 0 in a fit that fails
  double* largest_robust_omega;  // of all solutions but least squares; NaN if there is none
};

// `done` counts the fits that are finished.
void fit_batch(const Batch& batch, const Options& options, const BatchOutput& out, Monitor& monitor,
               std::atomic<Index>& done);

}  // namespace nflp::detail
