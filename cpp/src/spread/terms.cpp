#include "spread/terms.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>

#include "base/order_statistics.hpp"
#include "base/random.hpp"

namespace nflp::detail {
namespace {

// Medians and quantiles are exact up to this many rows, and beyond it come from as many.
constexpr Index kMostOrderedRows = 65'535;
// A fitted value counts as no smaller than this share of this quantile of the responses' sizes.
// A higher floor bends the power law; a lower one lets a fit near 0 claim too small a spread.
constexpr double kFloorShare = 0.5;
constexpr double kFloorQuantile = 0.1;
// The bound on the power of the fitted value. Where the fitted values hardly vary, a free power
// would grow without end. A lower bound could not follow data that lie far from 0.
constexpr double kMostPower = 16;
// On many rows the slopes come from a sample: of this many rows, of one row in this many, or of
// this many for each column, whichever is most. It then leaves an error of about 1% in a weight,
// which costs the coefficients no precision to speak of. Each row costs a step of the iteration.
constexpr Index kLeastSlopeRows = 32'768;
constexpr Index kRowsPerSlopeRow = 32;
constexpr Index kSlopeRowsPerColumn = 1000;
// The sample holds about this many rows of each level of the terms, or all of a smaller level.
constexpr double kSampledLevelRows = 2000;
// A value is wild if it is this many times as far from the median as the next nearer one, and as
// the edge of full influence. With less, the long tail of a sound term would often hold some.
constexpr double kWildGap = 4;
// In a term that is mostly tied, that edge is this many times the usual distance of the rest.
constexpr double kTiedEdge = 3;
// In spreads of the widest central row. With less, sound rows at the wide end would lose their say.
constexpr double kFarOutlier = 5;

// The furthest of the distances that is not wild, or `edge`; NaN if none is wild. Reorders them.
double before_gap(Vector& distances, double edge) {
  const auto end = std::partition(distances.begin(), distances.end(),
                                  [=](double distance) { return distance > edge; });
  std::sort(distances.begin(), end);
  for (auto next = distances.begin(); next != end; edge = *next++) {
    if (*next >= kWildGap * edge) return edge;
  }
  return kNaN;
}

}  // namespace

void SpreadTerms::load(bool resistant) {
  const Index n = mean_.data().n;
  root_n_ = std::sqrt(n);
  free_power();
  double* influence = influence_.reserve(padded(n));
  std::fill(influence, influence + n, 1.0);
  std::fill(influence + n, influence + padded(n), 0.0);
  if (follows_fit()) {
    load_fitted();
  } else {
    load_given(resistant);
  }
  all_.y = influence;
  find_wild_influence();
  select_all();
}

void SpreadTerms::load_given(bool resistant) {
  const Data& data = mean_.data();
  Data terms;
  terms.x = data.terms;
  terms.n = data.n;
  terms.k = data.q;
  terms.order = data.order;
  require_memory(data.n, data.q + 1);
  given_.build(terms, true, passes_);
  all_ = given_.basis();

  middles_.assign(data.q, {});
  for (const Index column : given_.columns().kept) {
    if (column == 0) continue;
    gather_some(data.terms, column - 1);
    Middle& middle = middles_[column - 1] = find_middle();
    if (middle.deviation == 0) middle.deviation = tied_deviation(column - 1, middle.median);
    passes_.monitor().check_after(data.n);
  }
  for (Index j = 0; resistant && j < data.q; ++j) {
    const Middle middle = middles_[j];
    if (middle.deviation == 0) continue;
    passes_.each_block(all_, [&](const Block& block) {
      BlockBuffer values;
      const Index count = std::min(block.rows.n, data.n - block.first);
      data.gather(data.terms, j, block.first, count, values.data());
      double* influence = influence_.data() + block.first;
      for (Index i = 0; i < count; ++i) {
        const double distance = std::abs(values[i] - middle.median);
        if (distance <= kFullInfluence * middle.deviation) continue;
        influence[i] = std::min(influence[i], influence_at(distance / middle.deviation));
      }
    });
  }
}

void SpreadTerms::load_fitted() {
  const Index n = mean_.data().n;
  const Index stride = column_stride(n);
  double* basis = fitted_basis_.reserve(2 * stride);
  std::fill(basis, basis + n, 1 / root_n_);
  std::fill(basis + n, basis + stride + padded(n), 0.0);
  all_ = {basis, stride, nullptr, padded(n), 2};

  gather_some(mean_.data().y, 0);
  for (double& value : values_) value = std::abs(value);
  values_.erase(std::remove(values_.begin(), values_.end(), 0.0), values_.end());
  const auto count = static_cast<Index>(values_.size());
  const auto rank = static_cast<Index>(kFloorQuantile * static_cast<double>(count));
  floor_ = count == 0 ? 1 : select_rank(values_.data(), scratch_.data(), count, rank).at;
  floor_ = std::max(kFloorShare * floor_, std::numeric_limits<double>::min());
  center_ = 0;
}

void SpreadTerms::gather_some(const ArrayView& view, Index column) {
  const Data& data = mean_.data();
  const Index count = std::min(data.n, kMostOrderedRows);
  values_.resize(count);
  scratch_.resize(count);
  if (count == data.n) return data.gather(view, column, 0, count, values_.data());
  Random random(0);
  for (Index i = 0; i < count; ++i) {
    values_[i] = view(data.source_row(random.in_slice(i, count, data.n)), column);
  }
}

// 0 unless the term has wild values. Else one at which all the others are near the centre.
double SpreadTerms::tied_deviation(Index column, double median) {
  const Data& data = mean_.data();
  values_.resize(data.n);
  data.gather(data.terms, column, 0, data.n, values_.data());
  values_.erase(std::remove(values_.begin(), values_.end(), median), values_.end());
  for (double& value : values_) value = std::abs(value - median);
  if (values_.empty()) return 0;
  const auto middle = values_.begin() + static_cast<Index>((values_.size() - 1) / 2);
  std::nth_element(values_.begin(), middle, values_.end());
  const double furthest = before_gap(values_, kTiedEdge * *middle);
  return std::isnan(furthest) ? 0 : furthest / 2;
}

// Influence falls with the fourth power of the distance.
void SpreadTerms::find_wild_influence() {
  values_.clear();
  for (const double* m = all_.y; m != all_.y + mean_.data().n; ++m) {
    if (*m < 1) values_.push_back(1 / std::sqrt(std::sqrt(*m)));
  }
  const double furthest = before_gap(values_, 1);
  wild_influence_ = std::isnan(furthest) ? -1 : influence_at(2 * kFullInfluence * furthest);
}

// Of values_, which are left as their distances from the median.
SpreadTerms::Middle SpreadTerms::find_middle() {
  const auto count = static_cast<Index>(values_.size());
  scratch_.resize(2 * count);
  const auto middle_values = [&] {
    std::copy(values_.begin(), values_.end(), scratch_.begin());
    return select_rank(scratch_.data(), &scratch_[count], count, (count - 1) / 2);
  };
  const auto [low, high] = middle_values();
  const double median = count % 2 == 1 || low == high ? low : (low / 2) + (high / 2);
  for (double& value : values_) value = std::abs(value - median);
  return {median, middle_values().at};
}

double SpreadTerms::reach() const {
  return follows_fit() ? 1 / root_n_ : given_.longest_shrunk_row();
}

void SpreadTerms::select_all() {
  mean_.select(mean_.all());
  rows_ = all_;
}

void SpreadTerms::select_for_search(std::uint64_t seed) {
  select_all();
  const Index size = search_rows(mean_.data().n, std::max(mean_.sample().rows.p, rank()));
  if (size == mean_.data().n || mean_.rare_rows() == nullptr) return;
  rare_terms_.clear();
  draw(size, follows_fit() ? rare_terms_ : given_.rare_rows(), seed);
}

// The sample does not depend on the seed, so that the slopes do not either.
void SpreadTerms::select_for_slopes() {
  select_all();
  const Index n = mean_.data().n;
  const Index size = std::max({kLeastSlopeRows, n / kRowsPerSlopeRow,
                               kSlopeRowsPerColumn * std::max(mean_.sample().rows.p, rank())});
  if (n <= 2 * size || mean_.rare_rows() == nullptr) return;
  // The leverages of a level sum to 1.
  const double share = static_cast<double>(size) / static_cast<double>(n);
  rare_terms_.clear();
  if (!follows_fit() && kSampledLevelRows * reach() * reach() > share) {
    Random random(0);
    passes_.each_block_of(all_, 0, 0, all_.n, [&](const Block& block) {
      BlockBuffer leverages;
      passes_.kernels().squared_norms(block.rows, leverages.data());
      for (Index i = 0; i < block.rows.n; ++i) {
        const double chance = kSampledLevelRows * leverages[i];
        if (chance > share && random.uniform() < chance) rare_terms_.push_back(block.first + i);
      }
    });
  }
  draw(size, rare_terms_, 0);
}

void SpreadTerms::draw(Index size, const std::vector<Index>& rare_terms, std::uint64_t seed) {
  const std::vector<Index>& rare = *mean_.rare_rows();
  rare_rows_.clear();
  std::set_union(rare.begin(), rare.end(), rare_terms.begin(), rare_terms.end(),
                 std::back_inserter(rare_rows_));
  rows_ = drawn_terms_.draw({all_, mean_.data().n}, size, rare_rows_, seed).rows;
  mean_.select(drawn_rows_.draw(mean_.all(), size, rare_rows_, seed));
}

void SpreadTerms::log_inverse_factors(const Block& block, const Estimate& estimate, double* out) {
  if (follows_fit()) renew(block, estimate);
  RowView terms = rows(block);
  terms.y = nullptr;
  passes_.kernels().residuals(terms, estimate.spread.data(), out);
}

void SpreadTerms::inverse_factors(const Block& block, const Estimate& estimate, SpreadRange range,
                                  double* out) {
  log_inverse_factors(block, estimate, out);
  if (range.widest < kSpreadLimit) range.hold(out, block.rows.n);
  passes_.kernels().exponentials(out, block.rows.n, kSpreadLimit);
}

void SpreadTerms::renew(const Block& block, const Estimate& estimate) {
  const Index n = block.rows.n;
  const Index count = std::min(n, mean_.sample().count - block.first);
  // The column lies in a buffer of this class, or of one of its subsamples.
  double* term = const_cast<double*>(rows_.z) + rows_.stride + block.first;
  mean_.fitted_values(block, estimate, term);
  const double floor = floor_;
  for (Index i = 0; i < n; ++i) term[i] = std::max(floor, std::abs(term[i]));
  passes_.kernels().logarithms(term, n);
  passes_.kernels().standardize(term, n, center_, 1 / root_n_, nullptr, kWorkingLimit);
  std::fill(term + count, term + n, 0.0);
}

void SpreadTerms::center_on(const Estimate& estimate) {
  if (!follows_fit()) return;
  passes_.each_block(mean_.sample().rows, [&](const Block& block) { renew(block, estimate); });
  const double* term = rows_.z + rows_.stride;
  values_.assign(term, term + mean_.sample().count);
  middles_.assign(1, find_middle());
  center_ += middles_[0].median * root_n_;
}

bool SpreadTerms::resist_wild_fits(const Estimate& estimate, SpreadRange range) {
  select_all();
  if (!follows_fit() || middles_[0].deviation == 0) return false;
  const RowView& rows = mean_.sample().rows;
  const Index n = mean_.data().n;
  double* influence = influence_.data();
  passes_.each_block(rows, [&](const Block& block) { renew(block, estimate); });
  const double* term = rows_.z + rows_.stride;
  for (Index i = 0; i < n; ++i)
    influence[i] = influence_at(std::abs(term[i]) / middles_[0].deviation);
  find_wild_influence();
  if (wild_influence_ < 0) {
    std::fill_n(influence, n, 1.0);
    return false;
  }
  passes_.each_block(rows, [&](const Block& block) {
    BlockBuffer r;
    BlockBuffer inverse;
    mean_.residuals(block, estimate, r.data());
    inverse_factors(block, estimate, range, inverse.data());
    for (Index i = 0; i < std::min(block.rows.n, n - block.first); ++i) {
      const bool is_outlier = std::abs(r[i]) * inverse[i] > kFarOutlier * estimate.sigma;
      double& own = influence[block.first + i];
      own = is_outlier && own <= wild_influence_ ? own : 1;
    }
  });
  return std::any_of(influence, influence + n, [](double m) { return m < 1; });
}

void SpreadTerms::distances(Vector& out) {
  const Data& data = mean_.data();
  out.assign(mean_.sample().count, 0.0);
  for (Index j = 0; j < data.spread_terms(); ++j) {
    const Middle middle = middles_[j];
    for (Index i = 0; middle.deviation > 0 && i < mean_.sample().count; ++i) {
      const double distance =
          follows_fit()
              ? values_[i]
              : std::abs(data.terms(data.source_row(mean_.sample().id(i)), j) - middle.median);
      out[i] = std::max(out[i], distance / middle.deviation);
    }
  }
}

void SpreadTerms::move(const Vector& step, Estimate& estimate) const {
  Vector& slopes = estimate.spread;
  if (follows_fit()) {
    const double slope = std::clamp(slopes[1] + step[1], -slope_bound_, slope_bound_);
    const double share = step[1] == 0 ? 1 : (slope - slopes[1]) / step[1];
    estimate.sigma *= std::exp(std::clamp(share, 0.0, 1.0) * step[0] / root_n_);
    slopes[1] = slope;
    return;
  }
  const double constant = dot(given_.inverse().data(), step.data(), rank());
  for (Index j = 0; j < rank(); ++j) slopes[j] += step[j];
  slopes[0] -= constant * given_.upper()[0];
  estimate.sigma *= std::exp(constant);
}

void SpreadTerms::halve_power(Vector& slopes) {
  slopes[1] /= 2;
  slope_bound_ = std::abs(slopes[1]);
}

void SpreadTerms::free_power() { slope_bound_ = kMostPower * root_n_; }

void SpreadTerms::hold_power(Vector& slopes) const {
  if (follows_fit()) slopes[1] = std::clamp(slopes[1], -slope_bound_, slope_bound_);
}

bool SpreadTerms::is_at_bound(const Vector& slopes) const {
  return follows_fit() && std::abs(slopes[1]) >= kMostPower * root_n_;
}

void SpreadTerms::report(const Vector& slopes, ReportedSpread& out) const {
  const Index q = mean_.data().spread_terms();
  out.slopes.assign(q, kNaN);
  out.center.assign(q, center_);
  out.floor = follows_fit() ? floor_ : 0;
  if (follows_fit()) {
    out.slopes[0] = slopes[1] / root_n_;
    return;
  }
  for (Index j = 0; j < q; ++j) out.center[j] = given_.units(j + 1).center;
  for (Index a = 1; a < rank(); ++a) {
    const Index column = given_.columns().kept[a];
    const double working = dot(&given_.inverse()[(a * rank()) + a], &slopes[a], rank() - a);
    out.slopes[column - 1] = working * given_.units(column).scale;
  }
}

}  // namespace nflp::detail
