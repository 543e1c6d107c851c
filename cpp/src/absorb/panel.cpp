#include "absorb/panel.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/order_statistics.hpp"
#include "base/random.hpp"
#include "problem/predictors.hpp"

namespace nflp::detail {
namespace {

// The rows from which a typical size is taken. More give steadier units, and take longer.
constexpr Index kSampledRows = 4096;
// On fewer rows, threads cost about as much as they save.
constexpr Index kLeastThreadedRows = 50'000;
// The rows of one task. Fewer would share the work more evenly, and make more tasks.
constexpr Index kRowsPerRun = 16'384;
// The roots of the weights are held within this factor of their median, so that weighted sums of
// squares stay finite.
constexpr double kRootLimit = 1e25;
// The noise floor is so many epsilons of the terms of a row that is larger than this share of the
// rows. With more, small real errors would be hidden; with less, rounding would make outliers.
constexpr double kFloorEpsilons = 2;
constexpr double kRoundingQuantile = 0.9;
// A residual of more than this many typical sizes of y takes digits from y - r.
constexpr double kGrossRatio = 100;

template <class Value>
Vector sample_of(Index n, const Value& value) {
  Vector sample(std::min(n, kSampledRows));
  const auto size = static_cast<Index>(sample.size());
  Random random(0);
  for (Index i = 0; i < size; ++i) sample[i] = value(random.in_slice(i, size, n));
  return sample;
}

}  // namespace

double typical_size(const double* values, Index n) {
  Vector sizes = sample_of(n, [=](Index i) { return std::abs(values[i]); });
  sizes.erase(std::remove(sizes.begin(), sizes.end(), 0.0), sizes.end());
  if (sizes.empty()) {
    for (Index i = 0; i < n; ++i) {
      if (values[i] != 0) sizes.push_back(std::abs(values[i]));
    }
  }
  Vector scratch;
  return sizes.empty() ? 0 : middle_value(sizes, scratch);
}

double middle_value(Vector& values, Vector& scratch) {
  const auto n = static_cast<Index>(values.size());
  if (scratch.size() < values.size()) scratch.resize(n);
  const auto [low, high] = select_rank(values.data(), scratch.data(), n, (n - 1) / 2);
  return n % 2 == 0 && std::abs(high) < std::abs(low) ? high : low;
}

void Columns::resize(Index n, Index count) {
  padded_ = padded(n);
  stride_ = column_stride(n);
  values_.reserve(std::max(count, Index{1}) * stride_);
  for (Index j = 0; j < count; ++j) std::fill((*this)[j] + n, (*this)[j] + padded_, 0.0);
}

Panel::Panel(const Data& data, const Factors& factors, const Kernels& kernels, Monitor& monitor,
             int threads)
    : data_(data),
      factors_(factors),
      kernels_(kernels),
      monitor_(monitor),
      threads_(factors.n() < kLeastThreadedRows ? 1 : resolve_threads(threads)),
      centers_(data.k + 1),
      scales_(data.k + 1, 1.0) {
  data_.order = factors.sources().data();
  data_.n = factors.n();
  load_roots();
  columns_.resize(n(), k() + 1);
  each(k() + 1, [&](Index j) { load_column(j); });
}

void Panel::load_roots() {
  roots_.assign(n(), 1.0);
  if (!data_.weights) return;
  data_.gather(data_.weights, 0, 0, n(), roots_.data());
  for (double& root : roots_) root = std::sqrt(root);
  root_scale_ = 1 / typical_size(roots_.data(), n());
  for (double& root : roots_) root = std::clamp(root * root_scale_, 1 / kRootLimit, kRootLimit);
}

void Panel::load_column(Index j) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  const Factor& main = factors_.main();
  double* column = columns_[j];
  data_.gather(j < k() ? data_.x : data_.y, j < k() ? j : 0, 0, n(), column);
  centers_[j].assign(main.size(), 0.0);
  Vector values;
  Vector scratch;
  for (Index l = 0; l < main.size(); ++l) {
    if ((l + 1) % kRowsPerRun == 0) monitor_.check();
    if (main.rows_in(l) == 0) continue;
    values.assign(column + main.begins[l], column + main.begins[l + 1]);
    const double center = centers_[j][l] = middle_value(values, scratch);
    for (Index i = main.begins[l]; i < main.begins[l + 1]; ++i) {
      column[i] = std::clamp(column[i] - center, -kLargest, kLargest);
    }
  }
  double typical = typical_size(column, n());
  typical = typical == 0 ? 1 : std::clamp(typical, 1 / kLargestUnit, kLargestUnit);
  if (j == k()) {
    typical_y_ = typical;
    return;
  }
  const double scale = scales_[j] = 1 / typical;
  for (Index i = 0; i < n(); ++i) {
    column[i] = std::clamp(column[i] * scale, -kWorkingLimit, kWorkingLimit);
  }
}

void Panel::restart(Estimate& fit) const {
  fit.effects.assign(factors_.levels(), 0.0);
  fit.resid.assign(padded(n()), 0.0);
  const double* y = columns_[k()];
  for (Index i = 0; i < n(); ++i) {
    fit.resid[i] = std::clamp(y[i] / fit.unit, -kWorkingLimit, kWorkingLimit);
  }
  for (Index j = 0; j < k(); ++j) {
    if (fit.coef[j] != 0) loops::add_multiple(fit.resid.data(), -fit.coef[j], columns_[j], n());
    monitor_.check_after(n());
  }
}

// It is y - r, unless that has lost its digits to a gross outlier.
double Panel::fitted_value(const Estimate& fit, Index row) const {
  const Factor& main = factors_.main();
  double centred = columns_[k()][row] - (fit.resid[row] * fit.unit);
  if (std::abs(fit.resid[row]) * fit.unit > kGrossRatio * typical_y_) {
    centred = 0;
    for (Index j = 0; j < k(); ++j) centred += fit.coef[j] * columns_[j][row];
    for (const Factor& factor : factors_.all()) centred += fit.effects[factor.level[row]];
    centred *= fit.unit;
  }
  return centers_[k()][main.level[row] - main.first] + centred;
}

double Panel::size_of_terms(const Estimate& fit, Index row) const {
  const Index source = data_.source_row(row);
  double size = std::abs(data_.y(source)) / fit.unit;
  for (Index j = 0; j < k(); ++j) {
    if (fit.coef[j] != 0) size += std::abs(data_.x(source, j) * scales_[j] * fit.coef[j]);
  }
  for (const Factor& factor : factors_.all()) size += std::abs(fit.effects[factor.level[row]]);
  return size * roots_[row];
}

double Panel::noise_floor(const Estimate& fit) const {
  const double most = std::min(kFillValue * typical_y_ / fit.unit, 0.5 * kWorkingLimit);
  Vector sizes = sample_of(n(), [&](Index row) {
    return std::abs(fit.resid[row]) > most ? 0 : size_of_terms(fit, row);
  });
  Vector sorted = sizes;
  Vector room;
  const double usual = middle_value(sorted, room);
  for (double& size : sizes) size = usual > 0 && size > kFillValue * usual ? 0 : size;
  Vector scratch(sizes.size());
  const auto count = static_cast<Index>(sizes.size());
  const auto rank = static_cast<Index>(kRoundingQuantile * static_cast<double>(count - 1));
  const double size = select_rank(sizes.data(), scratch.data(), count, rank).at;
  return kFloorEpsilons * kEpsilon * size;
}

void Panel::each(Index count, const std::function<void(Index)>& task) const {
  parallel_for(count, threads_, monitor_, [&](Index i, int) { task(i); });
}

void Panel::each_run(const Factor& factor, const std::function<void(Index, Index)>& task) const {
  const Index size = factor.size();
  const Index runs = std::min(size, (n() / kRowsPerRun) + 1);
  each(runs, [&](Index run) { task(run * size / runs, (run + 1) * size / runs); });
}

}  // namespace nflp::detail
