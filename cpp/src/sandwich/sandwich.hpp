// The covariance of a fit's coefficients where the errors are uneven or dependent: A⁻¹ B A⁻ᵀ, with
// the bread A and the meat B of the joint equations of the coefficients, sigma and omega.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <vector>

#include "base/parallel.hpp"
#include "nflp/covariance.hpp"
#include "nflp/options.hpp"
#include "output/reported_fit.hpp"
#include "sandwich/clusters.hpp"

namespace nflp::detail {

struct Kernels;

// With fewer clusters than this, tests reject too often even on the t law.
inline constexpr Index kFewClusters = 20;

// A contrast c has no standard error if |c U| > kMostBlindPart |c F|, or if
// |c G| < kLeastErrorRatio sigma |c F|. The first lets a hundredth of its variance go unseen.
// Below the second, rounding makes up much of the standard error.
inline constexpr double kMostBlindPart = 0.1;
inline constexpr double kLeastErrorRatio = 1e-6;

// With the default, the noise of a bootstrap's standard error is a twentieth of it.
inline constexpr int kDefaultResamples = 199;
inline constexpr int kMostResamples = 100'000;

// What stands between the two breads.
enum class Meat : std::uint8_t {
  scores,
  one_step,  // for clusters: see one_step.hpp. There is no factor for small samples.
  none,      // refits will give the covariance. The fit's own stands in for it.
};

// Another thread may read it.
struct RefitProgress {
  std::atomic<Index> done{0};
  std::atomic<Index> total{0};
};

struct CovRequest {
  CovType type = CovType::nonrobust;
  Index maxlags = -1;  // negative for default_lags(n)
  Meat meat = Meat::scores;

  // These are for the types that refit.
  [[nodiscard]] bool refits() const {
    return type == CovType::jackknife || type == CovType::bootstrap;
  }
  const Options* options = nullptr;  // of the fit
  bool is_chosen = true;             // the search would lead away from any other solution
  RefitProgress* progress = nullptr;
};

// floor(4 (n / 100)^(2/9)), the rule of Newey and West (1994).
Index default_lags(Index n);

// The matrices have a row for each coefficient, are stored in rows, and are 0 in aliased rows.
struct SandwichResult {
  Vector factor;  // G, with covariance G G'. NaN if there is none, and 0 in an exact fit.
  Vector blind;   // U: the sandwich cannot see the part U U' of the fit's F F'
  std::vector<bool> untrusted;  // the coefficients that have no standard error
  double df = kNaN;
  std::array<Index, 2> n_clusters{};
  Index maxlags = 0;
  CovFlags flags = CovFlags::none;
  std::vector<std::int64_t> to_refit;  // a source row of each cluster that Meat::one_step left out

  // No covariance, for p coefficients.
  void reset(Index p);
};

// A workspace for any number of sandwiches.
class Sandwich {
 public:
  // Keeps a view of its arguments. `threads` may be 0 for the default.
  Sandwich(const Kernels& kernels, Monitor& monitor, int threads);
  ~Sandwich();
  Sandwich(const Sandwich&) = delete;
  Sandwich& operator=(const Sandwich&) = delete;
  Sandwich(Sandwich&&) = delete;
  Sandwich& operator=(Sandwich&&) = delete;

  // `fit` is a solution for `data`. The rows that it dropped are dropped here, and leave no gap.
  // `keys` are read for CovType::cluster only, which needs the first.
  void compute(const Data& data, const ClusterKeys& keys, const ReportedFit& fit,
               const CovRequest& request, SandwichResult& out);

 private:
  class Steps;
  std::unique_ptr<Steps> steps_;
};

}  // namespace nflp::detail
