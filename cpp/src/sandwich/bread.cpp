#include "sandwich/bread.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"

namespace nflp::detail {
namespace {

// A slope of the equations is measured against the one they would have with pi held fixed.
// Below the first bound the sandwich is flagged: a higher one would flag more fits whose errors
// are merely large. Below the second the slope counts as 0.
constexpr double kNearlyFlat = 0.05;
constexpr double kFlat = 1e-6;

// Inverts the coefficients' own block, and notes what is wrong with it.
Matrix invert_coefficient_block(const Matrix& block, InverseBread& out, Monitor& monitor) {
  const Index p = block.rows();
  out.is_nearly_singular = !has_eigenvalues_above(block, kNearlyFlat, monitor);
  if (!out.is_nearly_singular) {
    Cholesky factor;
    factor.factor(block.data(), p, p, 0, monitor);
    Matrix inverse = Matrix::Identity(p, p);
    for (Index j = 0; j < p; ++j) {
      factor.solve(&inverse(0, j));
      monitor.check_after(p * p);
    }
    return inverse;
  }
  const Spectrum spectrum = spectrum_of(block);
  const auto slopes = spectrum.values.array();
  out.unstable = spectrum.vectors.leftCols((slopes <= kFlat).count());
  const Eigen::VectorXd inverses = (slopes > kFlat).select(slopes.inverse(), 1);
  return multiply(spectrum.vectors * inverses.asDiagonal(), spectrum.vectors.transpose(), monitor);
}

}  // namespace

ProbabilitySlopes::ProbabilitySlopes(double omega)
    : tail_(lookup_tail(omega)),
      index_slope_(tail_.index / (omega * (1 - omega + (omega * normal_both_tails(tail_.tau))))) {}

// d pi / d r = pi ((1 + (lambda + 1) / log|r|) / r - r), and
// d pi / d omega = pi log(log|r| / log tau) d lambda / d omega.
void ProbabilitySlopes::find(const FittedBlock& block, const Kernels& kernels, double* by_r,
                             double* by_omega) const {
  const Index count = block.tail_count;
  const Index n = padded(count);
  double* logs = by_r;
  double* log_logs = by_omega;
  for (Index i = 0; i < count; ++i) logs[i] = std::abs(block.std_resid[block.tail_rows[i]]);
  std::fill(logs + count, logs + n, tail_.tau);
  kernels.logarithms(logs, n);
  std::copy_n(logs, n, log_logs);
  kernels.logarithms(log_logs, n);
  for (Index i = 0; i < count; ++i) {
    const double r = block.std_resid[block.tail_rows[i]];
    const double prob = block.normal_prob[block.tail_rows[i]];
    by_r[i] = prob * (((logs[i] + tail_.index + 1) / (logs[i] * r)) - r);
    by_omega[i] = prob * index_slope_ * (log_logs[i] - tail_.log_log_tau);
  }
}

void BreadSums::start(Index p, double omega, bool measures_gram) {
  p_ = p;
  rows_ = 0;
  eliminated_.setZero();
  omega_ = omega;
  slopes_ = ProbabilitySlopes(omega);
  fixed_.assign(measures_gram ? (p + 1) * (p + 1) : 0, 0.0);
  through_r_.assign((p + 3) * (p + 3), 0.0);
  through_omega_.assign(p + 3, 0.0);
  packed_.resize(p + 4);
}

void BreadSums::add(const FittedBlock& block, const Kernels& kernels) {
  rows_ += block.count;
  if (!fixed_.empty()) {
    kernels.add_products(block.z, block.std_resid.data(), block.normal_prob.data(), fixed_.data());
  }
  if (block.tail_count > 0) add_tails(block, kernels);
}

void BreadSums::add_tails(const FittedBlock& block, const Kernels& kernels) {
  const Index count = block.tail_count;
  for (Index j = 0; j < p_; ++j) {
    const double* from = block.storage.column(j);
    double* to = packed_.column(j);
    for (Index i = 0; i < count; ++i) to[i] = from[block.tail_rows[i]];
  }
  double* by_r = packed_.column(p_ + 2);
  double* by_omega = packed_.column(p_ + 3);
  slopes_.find(block, kernels, by_r, by_omega);
  for (Index i = 0; i < count; ++i) {
    const double r = block.std_resid[block.tail_rows[i]];
    packed_.column(p_)[i] = r;
    packed_.column(p_ + 1)[i] = 1 / r;
    by_r[i] *= r;
    by_omega[i] *= r;
  }
  RowView t = packed_.rows(count, p_ + 4);
  t.p = p_ + 2;
  kernels.add_products(t, nullptr, by_r, through_r_.data());
  kernels.add_projection(t, by_omega, through_omega_.data());
}

void BreadSums::add(const BreadSums& other) {
  rows_ += other.rows_;
  add_entries(fixed_, other.fixed_);
  add_entries(through_r_, other.through_r_);
  add_entries(through_omega_, other.through_omega_);
}

Vector BreadSums::packed() const {
  Vector out{static_cast<double>(rows_)};
  for (const Vector* sums : {&fixed_, &through_r_, &through_omega_}) {
    out.insert(out.end(), sums->begin(), sums->end());
  }
  return out;
}

void BreadSums::add_packed(const Vector& other) {
  rows_ += static_cast<Index>(other.at(0));
  std::size_t at = 1;
  for (Vector* sums : {&fixed_, &through_r_, &through_omega_}) {
    for (double& sum : *sums) sum += other.at(at++);
  }
}

Matrix BreadSums::at_fixed_weights() const {
  if (!fixed_.empty()) return from_upper(fixed_.data(), p_ + 1, p_ + 1);
  Matrix sums = Matrix::Identity(p_ + 1, p_ + 1);
  sums(p_, p_) = (omega_ * static_cast<double>(rows_)) - static_cast<double>(p_);
  return sums;
}

// A row of the tails adds u (z' d pi / d r, r d pi / d r, -d pi / d omega) to A, where
// u = (r z, r² - 1, 1). That is r t, with its last entry taken from the one before.
Matrix BreadSums::bread() const {
  Matrix bread = from_upper(through_r_.data(), p_ + 2, p_ + 3);
  bread.col(p_ + 1) = -Eigen::Map<const Eigen::VectorXd>(through_omega_.data(), p_ + 2);
  bread.row(p_) -= bread.row(p_ + 1);

  Matrix fixed = at_fixed_weights();
  fixed.row(p_) *= 2;
  bread.topLeftCorner(p_ + 1, p_ + 1) += fixed;
  bread(p_ + 1, p_ + 1) += static_cast<double>(rows_);
  bread.bottomRightCorner<2, 2>() += eliminated_;
  return bread;
}

// By blocks: the coefficients first, and then sigma and omega with the coefficients following them.
InverseBread BreadSums::invert(Monitor& monitor) const {
  const Matrix a = bread();
  InverseBread out;
  const Matrix inverse = invert_coefficient_block(a.topLeftCorner(p_, p_), out, monitor);
  out.matrix.setZero(p_ + 2, p_ + 2);
  out.matrix.topLeftCorner(p_, p_) = inverse;
  if (std::isinf(slopes_.tau())) return out;

  const Matrix right = inverse * a.topRightCorner(p_, 2);
  const Matrix below = a.bottomLeftCorner(2, p_) * inverse;
  const Eigen::Matrix2d rest = a.bottomRightCorner(2, 2) - (a.bottomLeftCorner(2, p_) * right);
  const double slope =
      rest.determinant() / (2 * at_fixed_weights()(p_, p_) * static_cast<double>(rows_));
  const Matrix rest_inverse = rest.inverse();
  out.matrix.rightCols(2) << -right * rest_inverse, rest_inverse;
  const Matrix through_rest = out.matrix.rightCols(2) * below;
  out.matrix.leftCols(p_) -= through_rest;
  const bool is_stable = slope > kFlat && rest.trace() > 0;
  if (!is_stable) out.matrix.setConstant(kNaN);
  if (!is_stable || slope < kNearlyFlat) out.is_nearly_singular = true;
  return out;
}

}  // namespace nflp::detail
