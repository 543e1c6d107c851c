#include "comparison/trimming.hpp"

#include <algorithm>
#include <cmath>

#include "base/roots.hpp"
#include "mixture/tail.hpp"

namespace nflp::detail {
namespace {

// A descent that takes more rounds gains too little in each to be worth going on with.
constexpr int kMostRounds = 300;
// Rousseeuw and Leroy's: sigma comes from the rows within this many first estimates of it.
constexpr double kScaleCutoff = 2.5;
// Finding the h-th residual costs about this much for each row.
constexpr Index kSelectionOperations = 10;
// Residuals are held within this size, so that sums of their squares stay finite.
constexpr double kLargestResidual = 1e150;
// P(|Z| <= this) rounds to 1.
constexpr double kLargestCentralQuantile = 10;

// The q with P(|Z| <= q) = share < 1.
double central_quantile(double share) {
  const auto gap = [share](double q) {
    return ValueAndSlope{normal_both_tails(q) - (1 - share), -2 * normal_pdf(q)};
  };
  return decreasing_root(gap, kNormalMedianSize, 0, kLargestCentralQuantile);
}

}  // namespace

Trimming::Trimming(Method method, const Problem& problem, Passes& passes,
                   WeightedLeastSquares& least_squares)
    : is_lms_(method == Method::lms),
      problem_(problem),
      passes_(passes),
      least_squares_(least_squares),
      minimax_(passes) {}

void Trimming::reset(const Sample& sample) {
  sample_ = sample;
  const Index n = sample.count;
  const Index p = sample.rows.p;
  // Any p rows have a fit of their own, so h has to be more.
  h_ = std::max(is_lms_ ? (n + 1) / 2 : (n / 2) + ((p + 1) / 2), p + 1);
  const double* first = sample.rows.z;
  has_intercept_ =
      *first != 0 && std::all_of(first, first + n, [&](double z) { return z == *first; });
  work_.resize(2 * n);
}

void Trimming::measure(Estimate& fit) {
  const Index n = sample_.count;
  passes_.monitor().check_after(n * (sample_.rows.p + kSelectionOperations));
  r_ = least_squares_.residuals(sample_, fit.coef);
  for (Index i = 0; i < n; ++i) work_[i] = std::min(kInfinity, std::abs(r_[i]));  // for NaN too
  edge_ = select_rank(work_.data(), &work_[n], n, h_ - 1).at;
  double criterion = edge_;
  if (!is_lms_) {
    // Every row beyond the h nearest adds edge² to this sum.
    double squares = 0;
    for (Index i = 0; i < n; ++i) squares += std::min(edge_ * edge_, r_[i] * r_[i]);
    squares -= static_cast<double>(n - h_) * edge_ * edge_;
    criterion = std::sqrt(squares / static_cast<double>(h_));
  }
  const double floor = problem_.noise_floor(fit.coef);
  fit.sigma = std::isfinite(criterion + floor) ? std::max(criterion, floor) : kInfinity;
}

// Weights of 1 for the h nearest rows of the fit last measured. Of tied rows, the first count.
const double* Trimming::mark_nearest() {
  double* w = least_squares_.weights(sample_);
  const double edge = edge_;
  Index surplus = -h_;
  for (Index i = 0; i < sample_.count; ++i) {
    const bool near = std::abs(r_[i]) <= edge;
    w[i] = static_cast<double>(near);
    surplus += static_cast<Index>(near);
  }
  std::fill(w + sample_.count, w + sample_.rows.n, 0.0);
  for (Index i = sample_.count - 1; surplus > 0; --i) {
    if (std::abs(r_[i]) != edge) continue;
    w[i] = 0;
    --surplus;
  }
  return w;
}

void Trimming::concentrate(int steps, Estimate& fit) {
  measure(fit);
  for (int step = 0; step < steps && fit.sigma < kInfinity; ++step) {
    least_squares_.step(sample_, r_, mark_nearest(), fit.coef);
    measure(fit);
  }
}

void Trimming::descend(double tolerance, Estimate& fit) {
  measure(fit);
  const auto gains = [&] {
    measure(trial_);
    const bool enough = trial_.sigma < (1 - tolerance) * fit.sigma;
    if (trial_.sigma < fit.sigma) fit = trial_;
    return enough;
  };
  for (int round = 0; round < kMostRounds && fit.sigma < kInfinity && edge_ > 0; ++round) {
    trial_ = fit;
    if (is_lms_) {
      minimax_.step(sample_, r_, mark_nearest(), edge_, trial_.coef);
    } else {
      least_squares_.step(sample_, r_, mark_nearest(), trial_.coef);
    }
    if (gains()) continue;
    if (!has_intercept_) return;
    trial_ = fit;
    recenter(trial_);
    if (!gains()) return;
  }
}

// Gives `fit` the best intercept for its slopes.
void Trimming::recenter(Estimate& fit) {
  const Index n = sample_.count;
  const double* r = least_squares_.residuals(sample_, fit.coef);
  for (Index i = 0; i < n; ++i)
    work_[i] = std::max(-kLargestResidual, std::min(kLargestResidual, r[i]));
  std::sort(work_.begin(), work_.begin() + n);
  fit.coef[0] += best_offset() / *sample_.rows.z;
}

// The centre of the best run of h among the sorted residuals. Each run ends at or after the h-th,
// so its sums are taken outwards from there, and hold no value from outside the run.
double Trimming::best_offset() {
  const Index n = sample_.count;
  const double* r = work_.data();
  const double origin = r[h_ - 1];
  sums_.assign(2 * (h_ + 1), 0.0);
  for (Index i = h_ - 1; i >= 0; --i) {
    sums_[2 * i] = sums_[(2 * i) + 2] + (r[i] - origin);
    sums_[(2 * i) + 1] = sums_[(2 * i) + 3] + ((r[i] - origin) * (r[i] - origin));
  }
  double least = kInfinity;
  double offset = 0;
  double sum = 0;
  double squares = 0;
  for (Index first = 0; first + h_ <= n; ++first) {
    const double last = r[first + h_ - 1];
    sum += last - origin;
    squares += (last - origin) * (last - origin);
    const double mean = (sum + sums_[2 * first]) / static_cast<double>(h_);
    const double spread =
        is_lms_ ? last - r[first]
                : ((squares + sums_[(2 * first) + 1]) / static_cast<double>(h_)) - (mean * mean);
    if (spread >= least) continue;
    least = spread;
    offset = is_lms_ ? (last + r[first]) / 2 : origin + mean;
  }
  return offset;
}

double Trimming::scale(Estimate& fit) {
  measure(fit);
  const Index n = sample_.count;
  double limit = kInfinity;
  if (h_ < n) {
    const double share = static_cast<double>(h_) / static_cast<double>(n);
    const double q = central_quantile(share);
    limit =
        kScaleCutoff * fit.sigma / (is_lms_ ? q : std::sqrt(1 - (2 * q * normal_pdf(q) / share)));
  }
  limit = std::max(limit, edge_);  // keeps more than p rows
  const double* end =
      std::copy_if(r_, r_ + n, work_.data(), [limit](double r) { return std::abs(r) <= limit; });
  const Index kept = end - work_.data();
  return safe_norm(work_.data(), kept) / std::sqrt(kept - sample_.rows.p);
}

}  // namespace nflp::detail
