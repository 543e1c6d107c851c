#include "spread/first_spread.hpp"

#include <algorithm>
#include <cmath>

#include "base/order_statistics.hpp"
#include "mixture/tail.hpp"

namespace nflp::detail {
namespace {

// The S-estimate gets this many times less effort than the search's own, which comes after it and
// overrules it. With still less, the spread would more often have to be found twice.
constexpr int kLesserEffort = 3;
// A row counts if it is within this many median deviations in every term, or is among this share
// of nearest rows. Fewer rows give noisier slopes; more let in leverage points.
constexpr double kCountedDistance = 2.5;
constexpr double kLeastCountedShare = 0.6;
// The others keep a little weight, for the directions that only they determine.
constexpr double kUncountedWeight = 1e-4;
// rho(u) = u² / (u² + this) has the mean 1/2 for a standard normal u.
constexpr double kRhoMiddle = 0.3745;
// Newton's step is three times that of scoring. The whole of it would overshoot from above.
constexpr double kStepLength = 2.5;
// The bisquare's width, in spreads. A narrower one follows chance clumps; a wider one, outliers.
constexpr double kRefitWidth = 3.5;
// The rounds end when no spread changes by more than this share. It is only a start.
constexpr double kSettledSpread = 0.1;
constexpr int kLeastSpreadRounds = 2;
constexpr int kMostSpreadRounds = 10;
// Two fits differ if this share of the rows have fitted values this many spreads apart. Lower
// limits would repeat the search more often.
constexpr double kDifferingShare = 0.1;
constexpr double kDifferingSpreads = 2;

}  // namespace

bool FirstSpread::find_coefficients(std::uint64_t seed, SpreadEstimate& estimate) {
  const Sample& sample = terms_.sample();
  const double* central = centrality_.weights(problem_.predictors(), sample, passes_.kernels());
  SEffort effort = SEffort::for_start(sample.rows.p);
  effort.subsets /= kLesserEffort;
  effort.finalists = 1;
  effort.last_steps /= kLesserEffort;
  estimate.fit = s_estimator_.search(sample, central, effort, seed);
  estimate.slopes.assign(terms_.rank(), 0.0);
  return !s_estimator_.is_exact(estimate.fit);
}

void FirstSpread::fit(SpreadEstimate& estimate) {
  estimate.slopes.assign(terms_.rank(), 0.0);
  estimate.fit.sigma = median_scale(estimate.fit.coef);
  terms_.center_on(estimate.fit.coef);
  choose_rows();
  for (int round = 1; round <= kMostSpreadRounds; ++round) {
    const double change = improve_spread(estimate) + improve_spread(estimate);
    improve_coefficients(estimate);
    if (round >= kLeastSpreadRounds && change <= kSettledSpread) break;
    passes_.monitor().check_after(terms_.sample().count * terms_.sample().rows.p);
  }
}

// A level of m rows has given one of them to its own mean, so its rho is lower by a share 1 / m.
void FirstSpread::choose_rows() {
  const Index count = terms_.sample().count;
  const Rows& rows = terms_.rows();
  terms_.distances(counts_);
  sizes_ = counts_;
  sizes_.resize(2 * count);
  const auto rank = static_cast<Index>(kLeastCountedShare * static_cast<double>(count));
  // Rows that tie with the last one count too, however they were rounded.
  const double edge =
      (1 + 1e-6) *
      std::max(kCountedDistance, select_rank(sizes_.data(), &sizes_[count], count, rank).at);
  for (double& value : counts_) value = value <= edge ? 1 : kUncountedWeight * influence_at(value);
  counts_.resize(rows.n, 0.0);

  expected_.assign(rows.n, 0.0);
  if (!terms_.follows_fit()) passes_.kernels().squared_norms(rows, expected_.data());
  for (Index i = 0; i < rows.n; ++i) {
    expected_[i] = counts_[i] * (1 - std::min(expected_[i], 0.5)) / 2;
  }
}

// From the median size of the residuals that are not 0.
double FirstSpread::median_scale(const Vector& coef) {
  const Sample& sample = terms_.sample();
  const double* r = least_squares_.residuals(sample, coef);
  const double zero = kExactResidual * problem_.noise_floor(coef);
  sizes_.resize(2 * sample.count);
  Index count = 0;
  for (Index i = 0; i < sample.count; ++i) {
    if (std::abs(r[i]) > zero) sizes_[count++] = std::abs(r[i]);
  }
  if (count == 0) return zero;
  return select_rank(sizes_.data(), &sizes_[count], count, (count - 1) / 2).at / kNormalMedianSize;
}

// A step towards sum z (rho(r / spread) - 1/2) = 0. Returns the typical change of a log spread.
double FirstSpread::improve_spread(SpreadEstimate& estimate) {
  const double unit = 1 / estimate.fit.sigma;
  const auto balance = [&](const Block& block, double* observed, double* expected) {
    BlockBuffer inverse;
    terms_.evaluate(block, estimate, observed, inverse.data());
    passes_.kernels().exponentials(inverse.data(), block.rows.n, kSpreadLimit);
    const double* counts = &counts_[block.first];
    for (Index i = 0; i < block.rows.n; ++i) {
      const double u = observed[i] * inverse[i] * unit;
      observed[i] = counts[i] * (1 - (kRhoMiddle / ((u * u) + kRhoMiddle)));
    }
    std::copy_n(&expected_[block.first], block.rows.n, expected);
  };
  scoring_.sum(terms_.sample().rows, terms_.rows(), balance);
  if (!scoring_.solve(step_) && terms_.follows_fit()) return 0;
  for (double& value : step_) value *= kStepLength;
  terms_.move(step_, estimate);
  estimate.fit.sigma = std::max(estimate.fit.sigma, problem_.noise_floor(estimate.fit.coef));
  return norm(step_) / std::sqrt(problem_.n());
}

void FirstSpread::improve_coefficients(SpreadEstimate& estimate) {
  const Sample& sample = terms_.sample();
  residuals_.resize(sample.rows.n);
  double* weights = least_squares_.weights(sample);
  passes_.each_block(sample.rows, [&](const Block& block) {
    const Index n = block.rows.n;
    double* r = &residuals_[block.first];
    double* w = weights + block.first;
    BlockBuffer inverse;
    terms_.evaluate(block, estimate, r, inverse.data());
    passes_.kernels().exponentials(inverse.data(), n, kSpreadLimit);
    for (Index i = 0; i < n; ++i) w[i] = r[i] * inverse[i];
    passes_.kernels().bisquare_weights(w, n, 1 / (kRefitWidth * estimate.fit.sigma), w);
    for (Index i = 0; i < n; ++i) w[i] *= counts_[block.first + i] * inverse[i] * inverse[i];
  });
  least_squares_.step(sample, residuals_.data(), weights, estimate.fit.coef);
}

bool FirstSpread::differs(const SpreadEstimate& estimate, SpreadRange range, const Vector& coef) {
  const Sample& sample = terms_.sample();
  const double limit = kDifferingSpreads * estimate.fit.sigma;
  passes_.sum_blocks(sample.rows, 1, sizes_, [&](const Block& block, double* count) {
    BlockBuffer r;
    BlockBuffer other;
    BlockBuffer inverse;
    terms_.evaluate(block, estimate, r.data(), inverse.data());
    range.hold(inverse.data(), block.rows.n);
    passes_.kernels().exponentials(inverse.data(), block.rows.n, kSpreadLimit);
    passes_.kernels().residuals(block.rows, coef.data(), other.data());
    for (Index i = 0; i < block.rows.n; ++i) {
      if (std::abs(r[i] - other[i]) * inverse[i] > limit) ++*count;
    }
  });
  return sizes_[0] > kDifferingShare * static_cast<double>(sample.count);
}

SpreadRange FirstSpread::range(const SpreadEstimate& estimate) {
  const Rows& rows = terms_.sample().rows;
  SpreadRange range{kInfinity, -kInfinity};
  passes_.each_block_of(rows, 0, 0, rows.n, [&](const Block& block) {
    BlockBuffer r;
    BlockBuffer log_inverse;
    terms_.evaluate(block, estimate, r.data(), log_inverse.data());
    for (Index i = 0; i < block.rows.n; ++i) {
      if (counts_[block.first + i] < 1) continue;
      range.narrowest = std::min(range.narrowest, -log_inverse[i]);
      range.widest = std::max(range.widest, -log_inverse[i]);
    }
  });
  return range;
}

}  // namespace nflp::detail
