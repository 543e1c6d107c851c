#include "comparison/line_sweep.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {
namespace {

// Subtracting a point further out than this from a run's sums would cost them too many digits.
constexpr double kFar = 300;
// No slope is precise enough to pass near a point with an x beyond this. It is made an outlier.
constexpr double kUnfittableX = 1e12;
// Rounding must not pass for a good fit. So a run's width is raised by kWidthRounding epsilons of
// its ends, its sums of squares by the share kSquaresRounding, and that of x by kLeastXSquares too.
// Larger additions would change which run is best.
constexpr double kWidthRounding = 4;
constexpr double kSquaresRounding = 1e-13;
constexpr double kLeastXSquares = 1e-9;

// Calls visit(run, is_lower) for each of the two runs that exists. Seldom do both, and choosing
// between them without a branch saves a misprediction at every other crossing.
template <class Visit>
void visit_runs(Index upper, Index lower, Index last, const Visit& visit) {
  const bool is_lower = upper > last;
  const Index run = upper + (static_cast<Index>(is_lower) * (lower - upper));
  if (run >= 0) visit(run, is_lower);
  if (std::min(lower, last - upper) >= 0) visit(lower, true);
}

}  // namespace

void LineSweep::Moments::add(const Point& point, double sign) {
  x += sign * point.x;
  y += sign * point.y;
  xx += sign * point.x * point.x;
  xy += sign * point.x * point.y;
  yy += sign * point.y * point.y;
}

void LineSweep::improve(const Sample& sample, const double* r, Index h, bool is_lms, Vector& coef) {
  const Index n = sample.count;
  const double* z = sample.rows.z + sample.rows.stride;
  const Units x = standardize(z, n);
  const Units y = standardize(r, n);
  if (std::isnan(x.center + y.center)) return;
  const auto working = [](double value, const Units& units) {
    return std::clamp((value - units.center) * units.scale, -kWorkingLimit, kWorkingLimit);
  };
  points_.resize(n);
  for (Index i = 0; i < n; ++i) {
    points_[i] = {working(z[i], x), working(r[i], y), static_cast<std::uint16_t>(i)};
    if (std::abs(points_[i].x) > kUnfittableX) points_[i] = {0, kWorkingLimit, points_[i].id};
  }

  // The slopes between normal points follow Cauchy's law, which has this share within the range.
  const double share = std::pow(static_cast<double>(kExactRows) / static_cast<double>(n), 2);
  crossings_.reset(points_, n <= kExactRows ? kInfinity : std::tan(share * std::acos(0.0)));
  h_ = h;
  last_run_ = n - h;
  best_ = {};
  is_lms ? sweep_lms() : sweep_lts();

  const double slope = best_.slope * x.scale / y.scale;
  coef[0] += (y.center + (best_.offset / y.scale) - (slope * x.center)) / *sample.rows.z;
  coef[1] += slope;
}

Units LineSweep::standardize(const double* values, Index n) {
  Data data;
  data.n = n;
  data.y = {reinterpret_cast<const char*>(values), sizeof(double)};
  return Units::from(summarizer_.measure(data, data.y, 0, false), true);
}

// A run is narrowest at a slope where the two points at one of its ends cross.
void LineSweep::sweep_lms() {
  crossings_.sweep([&](Index i, double slope) {
    visit_runs(i, i + 2 - h_, last_run_, [&](Index run, bool) {
      const Point& first = points_[run];
      const Point& last = points_[run + h_ - 1];
      const double low = first.y - (slope * first.x);
      const double high = last.y - (slope * last.x);
      const double rounding = kWidthRounding * kEpsilon * (std::abs(first.y) + std::abs(last.y));
      const double width = std::abs(high - low) + rounding;
      if (width < best_.criterion) best_ = {width, (low + high) / 2, slope};
    });
  });
}

// A run gains a point and loses one when a crossing straddles one of its ends.
void LineSweep::sweep_lts() {
  runs_.resize(last_run_ + 1);
  const auto is_far = [](const Point& point) {
    return std::abs(point.x) + std::abs(point.y) > kFar;
  };
  const auto renew = [&](Index run, const Point& entering, const Point& leaving) {
    if (is_far(leaving)) {
      sum_run(run);
    } else {
      runs_[run].add(entering, 1);
      runs_[run].add(leaving, -1);
    }
    rate_run(runs_[run]);
  };
  sum_run(0);
  rate_run(runs_[0]);
  for (Index run = 1; run <= last_run_; ++run) {
    runs_[run] = runs_[run - 1];
    renew(run, points_[run + h_ - 1], points_[run - 1]);
  }
  crossings_.sweep([&](Index i, double) {
    visit_runs(i + 1, i + 1 - h_, last_run_, [&](Index run, bool is_lower) {
      const auto lower = static_cast<Index>(is_lower);
      renew(run, points_[i + 1 - lower], points_[i + lower]);
    });
  });
}

void LineSweep::sum_run(Index first) {
  Moments sums;
  for (Index i = first; i < first + h_; ++i) sums.add(points_[i], 1);
  runs_[first] = sums;
}

// Least squares on a run.
inline void LineSweep::rate_run(const Moments& sums) {
  const double mean = 1 / static_cast<double>(h_);
  const double xx = ((1 + kSquaresRounding) * sums.xx) - (sums.x * sums.x * mean) + kLeastXSquares;
  const double xy = sums.xy - (sums.x * sums.y * mean);
  const double yy = ((1 + kSquaresRounding) * sums.yy) - (sums.y * sums.y * mean);
  if ((yy - best_.criterion) * xx >= xy * xy) return;
  const double slope = xy / xx;
  const double squares = yy - (slope * xy);
  if (squares < best_.criterion) best_ = {squares, (sums.y - (slope * sums.x)) * mean, slope};
}

}  // namespace nflp::detail
