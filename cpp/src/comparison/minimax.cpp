#include "comparison/minimax.hpp"

#include <algorithm>
#include <cmath>

#include "base/random.hpp"

namespace nflp::detail {
namespace {

// The first bound on the change of a fitted value, in units of the largest residual. A closer one
// could cut off the minimum, and a further one would cost digits.
constexpr double kRemoteBound = 100;
// The first dual variables, and the violation that counts as none. Both are above rounding, and too
// small to change the minimum that is found.
constexpr double kFirstShare = 1e-11;
constexpr double kLeastViolation = 1e-11;
// A pivot below this share of the largest may be rounding, and would spoil the inverse.
constexpr double kLeastExchangePivot = 1e-9;
// Far more exchanges than a fit needs, so the limit only ends a cycle.
constexpr Index kExchangesPerColumn = 30;

}  // namespace

void Minimax::step(const Sample& sample, const double* r, const double* w, double size,
                   Vector& coef) {
  const RowView rows = gather(sample, r, w, size);
  const Index p = rows.p;
  const Index q = p + 1;

  // The first equations are t = 0 and a remote bound on each part of d. Their dual variables are
  // given small, unequal values, or tied rows could make the exchanges go round in a cycle.
  point_.assign(q, -kRemoteBound * std::sqrt(static_cast<double>(sample.count) / sample.share));
  point_[p] = 0;
  inverse_.assign(q * q, 0.0);
  shares_.resize(q);
  Random random(0);
  for (Index j = 0; j < q; ++j) {
    inverse_[(j * q) + j] = 1;
    shares_[j] = j < p ? kFirstShare * (1 + random.uniform()) : 1;
  }

  double* left = residuals_.reserve(rows.n);
  const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
  for (Index turn = 0; turn < kExchangesPerColumn * q; ++turn) {
    passes_.monitor().check_after(q * (q + rows.n));
    passes_.kernels().residuals(rows, point_.data(), left);
    const double* worst = std::max_element(left, left + rows.n, smaller);
    if (std::abs(*worst) <= point_[p] + kLeastViolation || !exchange(rows, worst - left, *worst))
      break;
  }
  for (Index j = 0; j < p; ++j) coef[j] += size * point_[j];
}

RowView Minimax::gather(const Sample& sample, const double* r, const double* w, double size) {
  kept_.clear();
  for (Index i = 0; i < sample.count; ++i) {
    if (w[i] != 0) kept_.push_back(i);
  }
  const auto count = static_cast<Index>(kept_.size());
  const Index p = sample.rows.p;
  const Index stride = column_stride(count);
  double* values = values_.reserve(stride * (p + 1));
  for (Index j = 0; j <= p; ++j) {
    const double* source = j < p ? sample.rows.z + (j * sample.rows.stride) : r;
    const double factor = j < p ? 1 : 1 / size;
    double* column = values + (j * stride);
    for (Index i = 0; i < count; ++i) column[i] = factor * source[kept_[i]];
    std::fill(column + count, column + padded(count), 0.0);
  }
  return {values, stride, values + (p * stride), padded(count), p};
}

// Brings in the inequality that `row` violates. False if rounding leaves none to take out.
bool Minimax::exchange(const RowView& rows, Index row, double residual) {
  const Index q = rows.p + 1;
  entering_.assign(q, 1.0);
  const double sign = std::copysign(1.0, residual);
  for (Index j = 0; j < rows.p; ++j) entering_[j] = sign * rows.z[(j * rows.stride) + row];
  direction_.resize(q);
  double largest = 0;
  for (Index a = 0; a < q; ++a) {
    direction_[a] = dot(&inverse_[a * q], entering_.data(), q);
    largest = std::max(largest, std::abs(direction_[a]));
  }

  Index leaving = -1;
  double share = kInfinity;
  for (Index a = 0; a < q; ++a) {
    if (direction_[a] > kLeastExchangePivot * largest && shares_[a] < share * direction_[a]) {
      leaving = a;
      share = shares_[a] / direction_[a];
    }
  }
  if (leaving < 0) return false;

  double* pivot_row = &inverse_[leaving * q];
  const double violation = std::abs(residual) - point_[rows.p];
  for (Index j = 0; j < q; ++j) {
    pivot_row[j] /= direction_[leaving];
    point_[j] += violation * pivot_row[j];
  }
  for (Index a = 0; a < q; ++a) {
    if (a == leaving) continue;
    shares_[a] = std::max(shares_[a] - (share * direction_[a]), 0.0);
    for (Index j = 0; j < q; ++j) inverse_[(a * q) + j] -= direction_[a] * pivot_row[j];
  }
  shares_[leaving] = share;
  return true;
}

}  // namespace nflp::detail
