#include "absorb/differences.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "absorb/projector.hpp"
#include "base/order_statistics.hpp"
#include "base/random.hpp"
#include "initial/centrality.hpp"
#include "problem/predictors.hpp"

namespace nflp::detail {
namespace {

// The rows of a level stand in a circle, and each is paired with the next few. With this many, a
// level of up to 13 rows gives all its pairs, so the order of the rows does not matter. More would
// let large levels outweigh the small ones.
constexpr Index kMostPartners = 6;
// A large panel gets fewer partners, down to one, to make about this many pairs.
constexpr Index kEnoughPairs = 120'000;
// The central fit needs no more pairs than this.
constexpr Index kMostCentralCandidates = 60'000;
// The minor effects are fitted with bounded influence: a row beyond this many typical sizes counts
// as if it lay there. Less would waste good rows.
constexpr double kBoundedSize = 4;
// Their fit leaves this share. It is small, since the effects may be far larger than the errors.
constexpr double kMinorReduction = 1e-7;

// A pair fits if its residual is within this many sigmas.
constexpr double kFittingPair = 2.5;

using Pair = std::pair<Id, Id>;

std::vector<Pair> choose_pairs(const Factor& main, Index n, std::uint64_t seed) {
  const Index partners = std::clamp(kEnoughPairs / n, Index{1}, kMostPartners);
  std::vector<Pair> pairs;
  pairs.reserve(n * partners);
  Random random(seed);
  Ids circle;
  for (Index l = 0; l < main.size(); ++l) {
    const Index size = main.rows_in(l);
    circle.resize(size);
    std::iota(circle.begin(), circle.end(), main.begins[l]);
    for (Index i = size - 1; i > 0 && size > (2 * partners) + 1; --i) {
      std::swap(circle[i], circle[random.below(i + 1)]);
    }
    for (Index gap = 1; gap <= std::min(partners, size / 2); ++gap) {
      for (Index i = 0; i < (2 * gap == size ? gap : size); ++i) {
        pairs.emplace_back(circle[i], circle[i + gap < size ? i + gap : i + gap - size]);
      }
    }
  }
  return pairs;
}

// The pairs whose values differ, unless most do.
Ids rare_changes(const std::vector<Pair>& pairs, const Vector& values) {
  const auto differs = [&](const Pair& pair) { return values[pair.first] != values[pair.second]; };
  const auto count = static_cast<Index>(pairs.size());
  Ids found;
  if (2 * std::count_if(pairs.begin(), pairs.end(), differs) >= count) return found;
  for (Id i = 0; i < count; ++i) {
    if (differs(pairs[i])) found.push_back(i);
  }
  return found;
}

}  // namespace

// The same linear map takes the minor effects out of every column, so the slopes stay what they
// are.
Differences::Differences(const Panel& panel, const std::vector<Index>& columns, std::uint64_t seed)
    : p_(static_cast<Index>(columns.size())) {
  const Index n = panel.n();
  const Factors& factors = panel.factors();
  const double* roots = panel.roots().data();
  const auto load = [&](Index j, Vector& out) {
    const double* values = panel.column(j < p_ ? columns[j] : panel.k());
    const double scale = j < p_ ? 1 : 1 / panel.typical_y();
    out.resize(n);
    for (Index i = 0; i < n; ++i) {
      out[i] = std::clamp(values[i] * scale, -kWorkingLimit, kWorkingLimit);
    }
  };
  Projector projector(factors, panel.monitor());
  Vector weights;
  const bool has_minor = factors.all().size() > 1;
  if (has_minor) {
    weights.assign(n, kBoundedSize);  // first the size of each row
    Vector values;
    for (Index j = 0; j <= p_; ++j) {
      load(j, values);
      for (Index i = 0; i < n; ++i)
        weights[i] = std::max(weights[i], std::abs(values[i]) * roots[i]);
      panel.monitor().check_after(n);
    }
    for (Index i = 0; i < n; ++i) {
      const double root = roots[i] * kBoundedSize / weights[i];
      weights[i] = weights[i] > kFillValue * roots[i] ? 0 : root * root;
    }
    projector.set_weights(weights.data());
  }

  const std::vector<Pair> pairs = choose_pairs(factors.main(), n, seed);
  count_ = static_cast<Index>(pairs.size());
  uses_of_a_row_ = 2 * static_cast<double>(count_) / static_cast<double>(n);
  Vector scales(count_);
  for (Index i = 0; i < count_; ++i) {
    const double a = roots[pairs[i].first];
    const double b = roots[pairs[i].second];
    scales[i] = a * b / std::sqrt((a * a) + (b * b));
  }
  values_.resize(count_, p_ + 1);
  changes_.resize(p_);
  panel.each(p_ + 1, [&](Index j) {
    Vector values;
    load(j, values);
    if (j < p_) changes_[j] = rare_changes(pairs, values);
    if (has_minor) {
      Vector effects;
      Vector scratch;
      projector.remove(values.data(), kMinorReduction, effects, scratch);
    }
    double* out = values_[j];
    for (Index i = 0; i < count_; ++i) {
      out[i] = (values[pairs[i].first] - values[pairs[i].second]) * scales[i];
    }
  });
}

Data Differences::all() const {
  Data data;
  data.x = ArrayView::of(values_[0], values_.rows(p_).stride);
  data.y = ArrayView::of(values_[p_]);
  data.n = count_;
  data.k = p_;
  return data;
}

Data Differences::central(const Vector& slopes) {
  const Index size = std::min(count_, kMostCentralCandidates);
  Random random(0);
  central_rows_.resize(size);
  for (Index i = 0; i < size; ++i) central_rows_[i] = random.in_slice(i, size, count_);
  Vector distances(size, 0.0);
  Vector sizes(size);
  Vector scratch(size);
  residuals_.assign(values_[p_], values_[p_] + count_);
  for (Index j = 0; j < p_; ++j) {
    const double* x = values_[j];
    for (Index i = 0; i < size; ++i) {
      sizes[i] = std::abs(x[central_rows_[i]]);
      residuals_[central_rows_[i]] -= slopes[j] * x[central_rows_[i]];
    }
    const double typical = select_rank(sizes.data(), scratch.data(), size, size / 2).at;
    for (Index i = 0; typical > 0 && changes_[j].empty() && i < size; ++i) {
      const double distance = std::min(std::abs(x[central_rows_[i]]) / typical, kWorkingLimit);
      distances[i] += distance * distance;
    }
  }
  sizes = distances;
  const auto rank = static_cast<Index>(Centrality::kShare * static_cast<double>(size - 1));
  const double limit = select_rank(sizes.data(), scratch.data(), size, rank).at;
  Index kept = 0;
  for (Index i = 0; i < size; ++i) {
    if (distances[i] <= limit * (1 + kTieTolerance)) central_rows_[kept++] = central_rows_[i];
  }
  Data data = all();
  data.y = ArrayView::of(residuals_.data());
  data.order = central_rows_.data();
  data.n = kept;
  return data;
}

void Differences::recover_rare_columns(double sigma, Vector& slopes) const {
  Vector resid;
  Vector ratios;
  Vector scratch;
  for (Index j = 0; j < p_; ++j) {
    if (changes_[j].empty()) continue;
    if (resid.empty()) {
      resid.assign(values_[p_], values_[p_] + count_);
      for (Index a = 0; a < p_; ++a)
        loops::add_multiple(resid.data(), -slopes[a], values_[a], count_);
    }
    const double* x = values_[j];
    ratios.clear();
    for (const Id i : changes_[j]) {
      if (x[i] != 0) ratios.push_back(std::clamp(resid[i] / x[i], -kWorkingLimit, kWorkingLimit));
    }
    const double move = ratios.empty() ? 0 : middle_value(ratios, scratch);
    const auto fitting = [&](double by) {
      return std::count_if(changes_[j].begin(), changes_[j].end(), [&](Id i) {
        return std::abs(resid[i] - (by * x[i])) <= kFittingPair * sigma;
      });
    };
    // Only a slope that has lost most of its pairs is moved, so that a sound fit stays as it is.
    if (fitting(move) <= 2 * fitting(0)) continue;
    slopes[j] += move;
    loops::add_multiple(resid.data(), -move, x, count_);
  }
}

double Differences::largest_change(const Vector& slopes) const {
  Vector changes(count_, 0.0);
  for (Index j = 0; j < p_; ++j) loops::add_multiple(changes.data(), slopes[j], values_[j], count_);
  const auto [least, most] = std::minmax_element(changes.begin(), changes.end());
  return std::max(-*least, *most);
}

}  // namespace nflp::detail
