#include "linalg/qr.hpp"

#include <Eigen/Core>
#include <Eigen/Householder>
#include <Eigen/Jacobi>
#include <algorithm>
#include <cmath>

#include "linalg/dense.hpp"

namespace nflp::detail {
namespace {

// The error that the rank test allows a column, in epsilons of its centred length and of its
// offset. More would drop columns that the data resolve; less would keep columns that are only
// rounding. In doubles, the factorisation adds most of the error. Coarser input has only its own:
// at most half an epsilon from storage, and as much from each operation that made it.
constexpr double kArithmeticLengthError = 256;
constexpr double kArithmeticOffsetError = 2;
constexpr double kInputLengthError = 2;
constexpr double kInputOffsetError = 1;
// The error of an entry after m rotations is taken as kRotationError + kRotationErrorGrowth sqrt(m)
// epsilons of its terms. The trade is the same.
constexpr double kRotationError = 64;
constexpr double kRotationErrorGrowth = 16;

using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// Zeroes the first column of `block` below its first entry, by a reflection of all its columns.
void reflect(Eigen::Ref<Eigen::MatrixXd> block, Eigen::VectorXd& workspace) {
  double scale = 0;
  double diagonal = 0;
  block.col(0).makeHouseholderInPlace(scale, diagonal);
  auto below = block.col(0).tail(block.rows() - 1);
  block.rightCols(block.cols() - 1).applyHouseholderOnTheLeft(below, scale, workspace.data());
  block(0, 0) = diagonal;
  below.setZero();
}

}  // namespace

void absorb_rows(const RowView& rows, double* upper) {
  const Index p = rows.p;
  Eigen::Map<RowMajor> factor(upper, p, p);
  // Below its diagonal the factor is 0, so each reflection involves just one of its rows.
  Eigen::MatrixXd stack(rows.n + 1, p);
  stack.bottomRows(rows.n) = Eigen::Map<const Eigen::MatrixXd, 0, Eigen::OuterStride<>>(
      rows.z, rows.n, p, Eigen::OuterStride<>(rows.stride));
  Eigen::VectorXd workspace(p);
  for (Index j = 0; j < p; ++j) {
    stack.row(0) = factor.row(j);
    reflect(stack.rightCols(p - j), workspace);
    factor.row(j) = stack.row(0);
  }
}

double ColumnRounding::arithmetic_error(double length, double first_length) const {
  return kEpsilon * ((kArithmeticLengthError * length) +
                     (kArithmeticOffsetError * std::abs(offset) * first_length));
}

double ColumnRounding::input_error(double length, double first_length) const {
  return coarse_epsilon *
         ((kInputLengthError * length) + (kInputOffsetError * std::abs(offset) * first_length));
}

void test_rank(const Vector& upper, const std::vector<ColumnRounding>& columns, RankTest& out,
               Monitor& monitor) {
  const auto p = static_cast<Index>(columns.size());
  Eigen::MatrixXd factor = Eigen::Map<const RowMajor>(upper.data(), p, p);
  Eigen::VectorXd workspace(p);
  // The errors of the kept columns, which move to the front, and then of the one being tested.
  Eigen::VectorXd arithmetic_errors(p);
  Eigen::VectorXd input_errors(p);
  out.kept.clear();
  out.aliases.clear();
  out.lengths.resize(p);
  Index rank = 0;
  for (Index j = 0; j < p; ++j) {
    monitor.check_after(p * p);
    out.lengths[j] = factor.col(j).norm();
    arithmetic_errors[rank] = columns[j].arithmetic_error(out.lengths[j], out.lengths[0]);
    input_errors[rank] = columns[j].input_error(out.lengths[j], out.lengths[0]);
    Eigen::VectorXd coefficients = factor.col(j).head(rank);
    factor.topLeftCorner(rank, rank).triangularView<Eigen::Upper>().solveInPlace(coefficients);
    const auto combined = [&](const Eigen::VectorXd& errors) {
      return errors[rank] + coefficients.cwiseAbs().dot(errors.head(rank));
    };
    const double input_error = combined(input_errors);
    if (factor.col(j).tail(p - rank).norm() <= combined(arithmetic_errors) + input_error) {
      out.aliases.push_back({j, {coefficients.data(), coefficients.data() + rank}, input_error});
      continue;
    }
    reflect(factor.block(rank, j, j - rank + 1, p - j), workspace);
    if (factor(rank, j) < 0) factor.row(rank) *= -1;
    factor.col(rank) = factor.col(j);
    ++rank;
    out.kept.push_back(j);
  }
  out.upper.resize(rank * rank);
  Eigen::Map<RowMajor>(out.upper.data(), rank, rank) = factor.topLeftCorner(rank, rank);
}

void RowwiseQr::reset(Index p) {
  p_ = missing_ = p;
  added_ = 0;
  factor_.assign(p * (p + 1), 0.0);
  factor_terms_.assign(p * p, 0.0);
  row_terms_.resize(p);
  residual_norm_ = 0;
}

void RowwiseQr::add(double* row) {
  const double rounding =
      kEpsilon *
      (kRotationError + (kRotationErrorGrowth * std::sqrt(static_cast<double>(++added_))));
  for (Index j = 0; j < p_; ++j) row_terms_[j] = std::abs(row[j]);
  for (Index j = 0; j < p_; ++j) {
    double* line = &factor_[j * (p_ + 1)];
    const bool empty = line[j] == 0;
    if (row[j] == 0 || (empty && std::abs(row[j]) <= rounding * row_terms_[j])) continue;
    Eigen::JacobiRotation<double> rotation;
    rotation.makeGivens(line[j], row[j]);
    const double c = rotation.c();
    const double s = rotation.s();
    for (Index a = j; a <= p_; ++a) {
      const double old = line[a];
      line[a] = (c * old) - (s * row[a]);
      row[a] = (s * old) + (c * row[a]);
    }
    if (empty) --missing_;
    for (Index a = j; a < p_ && missing_ > 0; ++a) {
      double& terms = factor_terms_[(j * p_) + a];
      const double old = terms;
      terms = std::max({old, std::abs(s) * row_terms_[a], std::abs(line[a])});
      row_terms_[a] = std::max(std::abs(c) * row_terms_[a], std::abs(s) * old);
    }
  }
  residual_norm_ = std::hypot(residual_norm_, row[p_]);
}

void RowwiseQr::solve(Vector& coef, Vector& upper) const {
  coef.resize(p_);
  upper.assign(p_ * p_, 0.0);
  for (Index j = 0; j < p_; ++j) {
    const double* line = &factor_[j * (p_ + 1)];
    std::copy(line + j, line + p_, &upper[(j * p_) + j]);
    if (line[j] == 0) upper[(j * p_) + j] = kEpsilon;
    coef[j] = line[p_];
  }
  solve_upper(upper, p_, coef.data());
}

}  // namespace nflp::detail
