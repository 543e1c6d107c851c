#include "sandwich/fitted_rows.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "problem/predictors.hpp"

namespace nflp::detail {
namespace {

// A row without weight keeps its residual up to this size. Its square must not overflow.
constexpr double kFarResidual = 1e6;

// A column of the block's rows. It is read in place if the kernel can, and else copied to `copy`.
RawColumn source_of(const Data& data, const ArrayView& view, Index column, const FittedBlock& block,
                    double* copy) {
  constexpr Index kBytes = sizeof(double);
  if (!view.is_float && data.order == nullptr && view.row_stride % kBytes == 0 &&
      block.count == padded(block.count)) {
    const void* at = view.base + (block.first * view.row_stride) + (column * view.column_stride);
    return {static_cast<const double*>(at), view.row_stride / kBytes, 0, 1};
  }
  data.gather(view, column, block.first, block.count, copy);
  std::fill(copy + block.count, copy + padded(block.count), 0.0);
  return {copy, 1, 0, 1};
}

}  // namespace

void ColumnBlock::resize(Index columns) {
  if (columns <= columns_) return;
  columns_ = columns;
  std::fill_n(values_.reserve(columns * kStride), columns * kStride, 0.0);
}

RowView ColumnBlock::rows(Index count, Index columns) {
  for (Index j = 0; j < columns; ++j) std::fill(column(j) + count, column(j) + padded(count), 0.0);
  return {values_.data(), kStride, nullptr, padded(count), columns};
}

void FittedBlock::find_probabilities(const Tail& tail, const Kernels& kernels) {
  const Index n = padded(count);
  double* r = std_resid.data();
  double* prob = normal_prob.data();
  const double tau = tail.tau;
  if (std::isinf(tau)) {
    std::fill_n(prob, n, 1.0);
  } else {
    kernels.probabilities(r, n, probability_rule(1, tail), prob);
  }
  std::fill(prob + count, prob + n, 0.0);

  Index listed = 0;
  for (Index i = 0; i < n; ++i) r[i] = prob[i] > 0 || std::abs(r[i]) < kFarResidual ? r[i] : 0;
  std::fill(r + count, r + n, 0.0);
  for (Index i = 0; i < n; ++i) {
    tail_rows[listed] = static_cast<std::uint16_t>(i);
    listed += static_cast<Index>(std::abs(r[i]) > tau) & static_cast<Index>(prob[i] > 0);
  }
  tail_count = listed;
}

void FitBasis::build(const ReportedFit& fit, bool intercept) {
  const auto size = static_cast<Index>(fit.params.size());
  const auto factor = [&](Index i, Index j) { return fit.cov_factor[(i * size) + j]; };
  fit_ = &fit;
  first_slope_ = intercept ? 1 : 0;
  tail_ = lookup_tail(fit.omega);
  for (Vector* list : {&centers_, &scales_, &coef_, &correction_}) list->clear();
  kept_.clear();
  dropped_.clear();
  for (Index j = 0; j < size; ++j) {
    if (std::isnan(fit.params[j])) continue;
    const bool is_slope = j >= first_slope_;
    kept_.push_back(j);
    centers_.push_back(is_slope ? fit.x_center[j - first_slope_] : 0);
    scales_.push_back(factor(j, j));
    coef_.push_back((is_slope ? fit.params[j] : fit.offset) / fit.sigma / factor(j, j));
  }
  centers_.push_back(fit.y_center);
  scales_.push_back(1 / fit.sigma);

  const Index p = rank();
  eliminated_.assign(p * p, 0.0);
  double cancellation = 0;  // how much larger than a column of z its terms can be
  for (Index b = 1; b < p; ++b) {
    double* line = &eliminated_[b * p];
    for (Index a = 0; a < b; ++a) line[a] = -factor(kept_[a], kept_[b]);
    for (Index a = 0; a < b; ++a)
      cancellation = std::max(cancellation, std::abs(line[a] / scales_[a]));
    // F is for the raw columns: its first row holds the centres, which the loaded ones lack.
    for (Index a = 1; intercept && a <= b; ++a) line[0] -= centers_[a] * factor(kept_[a], kept_[b]);
    for (Index a = 0; a < b; ++a) line[a] /= scales_[a];
  }
  is_well_conditioned_ = cancellation < 1e4;
}

void FitBasis::correct(std::vector<Index> dropped, Vector upper) {
  dropped_ = std::move(dropped);
  correction_ = std::move(upper);
}

bool FitBasis::load(const Data& data, Index first, Index count, const Kernels& kernels,
                    FittedBlock& out) const {
  const Index p = rank();
  const Index n = padded(count);
  out.first = first;
  out.count = count;
  out.storage.resize(p + FittedBlock::kSpareColumns);
  BlockBuffer roots{};
  const bool has_spread = data.spread != SpreadKind::equal;
  if (has_spread) {
    const RowEvaluator evaluate(data, *fit_);
    for (Index i = 0; i < count; ++i) roots[i] = std::sqrt(evaluate(first + i).weight);
  } else if (data.weights) {
    data.gather(data.weights, 0, first, count, roots.data());
    for (Index i = 0; i < count; ++i) roots[i] = std::sqrt(roots[i]);
  }
  const double* any_roots = has_spread || data.weights ? roots.data() : nullptr;
  if (!find_sources(data, out)) return false;
  double* z = out.storage.column(0);
  const Whitening whitening{out.sources.data(), p, any_roots, kWorkingLimit, coef_.data(),
                            eliminated_.data()};
  if (std::isnan(kernels.whiten(whitening, n, z, ColumnBlock::kStride, out.std_resid.data()))) {
    return false;
  }
  out.z = out.storage.rows(count, p);
  out.find_probabilities(tail_, kernels);

  for (const Index j : dropped_) std::fill_n(out.storage.column(j), n, 0.0);
  if (!correction_.empty()) kernels.solve_rows(z, out.z.stride, n, p, correction_.data());

  // Only a row that is far out in x can overflow, and then it has no weight.
  kernels.squared_norms(out.z, out.leverage.data());
  for (Index i = 0; i < n; ++i) {
    out.leverage[i] = out.normal_prob[i] * std::min(kWorkingLimit, out.leverage[i]);
  }
  out.largest_leverage = kernels.largest(out.leverage.data(), n);
  return true;
}

// False if an aliased column is not finite: a NaN there drops the row all the same.
bool FitBasis::find_sources(const Data& data, FittedBlock& out) const {
  static constexpr double kOne = 1;
  out.sources.assign(first_slope_, RawColumn{&kOne, 0, 0, 1});
  for (Index j = 0; j < data.k; ++j) {
    double* place = out.storage.column(static_cast<Index>(out.sources.size()));
    if (!std::isnan(fit_->params[first_slope_ + j])) {
      out.sources.push_back(source_of(data, data.x, j, out, place));
      continue;
    }
    data.gather(data.x, j, out.first, out.count, place);
    if (!std::all_of(place, place + out.count, [](double x) { return std::isfinite(x); }))
      return false;
  }
  out.sources.push_back(source_of(data, data.y, 0, out, out.std_resid.data()));
  for (Index a = 0; a <= rank(); ++a) {
    out.sources[a].center = centers_[a];
    out.sources[a].scale = scales_[a];
  }
  return true;
}

}  // namespace nflp::detail
