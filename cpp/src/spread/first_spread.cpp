#include "spread/first_spread.hpp"

#include <algorithm>
#include <cmath>

#include "base/order_statistics.hpp"
#include "mixture/tail.hpp"

namespace nflp::detail {
namespace {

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

void FirstSpread::fit(Estimate& estimate) {
  estimate.spread.assign(terms_.rank(), 0.0);
  estimate.sigma = median_scale(estimate);
  terms_.center_on(estimate);
  choose_rows();
  for (int round = 1; round <= kMostSpreadRounds; ++round) {
    const double change = improve_spread(estimate) + improve_spread(estimate);
    improve_mean(estimate);
    if (round >= kLeastSpreadRounds && change <= kSettledSpread) break;
    passes_.monitor().check_after(mean_.sample().count * mean_.sample().rows.p);
  }
}

// A level of m rows has given one of them to its own mean, so its rho is lower by a share 1 / m.
void FirstSpread::choose_rows() {
  const Index count = mean_.sample().count;
  const RowView& rows = terms_.rows();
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
double FirstSpread::median_scale(const Estimate& estimate) {
  const Sample& sample = mean_.sample();
  residuals_.resize(sample.rows.n);
  double* r = residuals_.data();
  passes_.each_block(
      sample.rows, [&](const Block& block) { mean_.residuals(block, estimate, r + block.first); });
  const double zero = kExactResidual * mean_.noise_floor(estimate);
  sizes_.resize(2 * sample.count);
  Index count = 0;
  for (Index i = 0; i < sample.count; ++i) {
    if (std::abs(r[i]) > zero) sizes_[count++] = std::abs(r[i]);
  }
  if (count == 0) return zero;
  return select_rank(sizes_.data(), &sizes_[count], count, (count - 1) / 2).at / kNormalMedianSize;
}

// A step towards sum z (rho(r / spread) - 1/2) = 0. Returns the typical change of a log spread.
double FirstSpread::improve_spread(Estimate& estimate) {
  const double unit = 1 / estimate.sigma;
  const auto balance = [&](const Block& block, double* observed, double* expected) {
    BlockBuffer inverse;
    mean_.residuals(block, estimate, observed);
    terms_.inverse_factors(block, estimate, {}, inverse.data());
    const double* counts = &counts_[block.first];
    for (Index i = 0; i < block.rows.n; ++i) {
      const double u = observed[i] * inverse[i] * unit;
      observed[i] = counts[i] * (1 - (kRhoMiddle / ((u * u) + kRhoMiddle)));
    }
    std::copy_n(&expected_[block.first], block.rows.n, expected);
  };
  scoring_.sum(mean_.sample().rows, terms_.rows(), balance);
  if (!scoring_.solve(step_) && terms_.follows_fit()) return 0;
  for (double& value : step_) value *= kStepLength;
  terms_.move(step_, estimate);
  estimate.sigma = std::max(estimate.sigma, mean_.noise_floor(estimate));
  return norm(step_) / std::sqrt(mean_.data().n);
}

void FirstSpread::improve_mean(Estimate& estimate) {
  const Sample& sample = mean_.sample();
  weights_.resize(sample.rows.n);
  passes_.each_block(sample.rows, [&](const Block& block) {
    const Index n = block.rows.n;
    double* r = &residuals_[block.first];
    double* w = &weights_[block.first];
    BlockBuffer inverse;
    mean_.residuals(block, estimate, r);
    terms_.inverse_factors(block, estimate, {}, inverse.data());
    for (Index i = 0; i < n; ++i) w[i] = r[i] * inverse[i];
    passes_.kernels().bisquare_weights(w, n, 1 / (kRefitWidth * estimate.sigma), w);
    for (Index i = 0; i < n; ++i) w[i] *= counts_[block.first + i] * inverse[i] * inverse[i];
  });
  mean_.fit_with(residuals_.data(), weights_.data(), estimate);
}

bool FirstSpread::differs(const Estimate& estimate, SpreadRange range, const Estimate& other) {
  const Sample& sample = mean_.sample();
  const double limit = kDifferingSpreads * estimate.sigma;
  passes_.sum_blocks(sample.rows, 1, sizes_, [&](const Block& block, double* count) {
    BlockBuffer r;
    BlockBuffer other_r;
    BlockBuffer inverse;
    mean_.residuals(block, estimate, r.data());
    mean_.residuals(block, other, other_r.data());
    terms_.inverse_factors(block, estimate, range, inverse.data());
    for (Index i = 0; i < block.rows.n; ++i) {
      if (std::abs(r[i] - other_r[i]) * inverse[i] > limit) ++*count;
    }
  });
  return sizes_[0] > kDifferingShare * static_cast<double>(sample.count);
}

SpreadRange FirstSpread::range(const Estimate& estimate) {
  const RowView& rows = mean_.sample().rows;
  SpreadRange range{kInfinity, -kInfinity};
  passes_.each_block_of(rows, 0, 0, rows.n, [&](const Block& block) {
    BlockBuffer log_inverse;
    terms_.log_inverse_factors(block, estimate, log_inverse.data());
    for (Index i = 0; i < block.rows.n; ++i) {
      if (counts_[block.first + i] < 1) continue;
      range.narrowest = std::min(range.narrowest, -log_inverse[i]);
      range.widest = std::max(range.widest, -log_inverse[i]);
    }
  });
  return range;
}

}  // namespace nflp::detail
