#include "streamed/local_model.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {
namespace {

// The step of the differences that give slopes at the nodes. A shorter one shows more rounding.
constexpr double kSlopeStep = 1e-4;
// The residual given to a held row whose pi is 0: no move brings it back.
constexpr double kGrossResidualStandIn = 1e50;
// The nodes are taken to have lost nothing below this many rows, which may be rounding.
constexpr double kLeastLostRows = 1e-9;

using InRowOrder = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

}  // namespace

LocalModel::LocalModel(const Anchor& anchor, const AnchorSums& sums, const Vector& inverse_root,
                       const Data& held, const Kernels& kernels, Monitor& monitor)
    : kernels_(kernels), p_(sums.rank()) {
  hold(anchor, held, monitor);
  AnchorSums own(anchor);
  own.add(held, anchor, kernels, monitor);

  Matrix change = Matrix::Identity(p_ + 1, p_ + 1);
  change.topLeftCorner(p_, p_) = Eigen::Map<const InRowOrder>(inverse_root.data(), p_, p_);
  const auto bulk_of = [&](const double* all, const double* part, Index size) -> Matrix {
    const Matrix basis = change.topLeftCorner(size, size);
    const Matrix right = multiply(from_upper(all, size, size), basis, monitor);
    return multiply(basis.transpose(), right, monitor) - from_upper(part, size, size);
  };
  products_ = bulk_of(sums.products(), own.products(), p_ + 1);
  slopes_ = bulk_of(sums.slopes(), own.slopes(), p_);
  gross_ = sums.gross() - own.gross();
  lost_ = sums.lost() - own.lost();
  kept_ = std::max(sums.rows() - own.rows() - gross_ - lost_, 1.0);

  const auto nodes_of = [&](const AnchorSums& some) {
    return Eigen::Map<const Matrix>(some.nodes(), p_ + 1, Nodes::kCount);
  };
  const Matrix nodes = multiply(change.transpose(), nodes_of(sums), monitor) - nodes_of(own);
  node_sums_ = nodes.topRows(p_);
  counts_ = nodes.row(p_).transpose();
  nodes_ = Array::NullaryExpr(Nodes::kCount, [](Index node) { return Nodes::residual(node); });
  const ProbabilityRule rule = probability_rule(1, lookup_tail(anchor.fit.omega));
  first_deficits_ = deficits(0, rule);
  first_deficit_slopes_ =
      (deficits(kSlopeStep, rule) - deficits(-kSlopeStep, rule)) / (2 * kSlopeStep);
}

void LocalModel::hold(const Anchor& anchor, const Data& held, Monitor& monitor) {
  const Index stride = column_stride(held.n);
  storage_.assign(stride * (p_ + 1), 0.0);
  held_ = {storage_.data(), stride, &storage_[p_ * stride], padded(held.n), p_};
  residuals_.resize(held_.n);
  probabilities_.resize(held_.n);

  const ReportedFit& fit = anchor.fit;
  const double* slopes = fit.params.data() + (anchor.has_intercept() ? 1 : 0);
  FitBasis basis;
  anchor.build(basis);
  FittedBlock block;
  for (Index first = 0; first < held.n; first += kBlock) {
    basis.load(held, first, std::min(kBlock, held.n - first), kernels_, block);
    for (Index i = 0; i < block.count; ++i) {
      const bool is_gross = block.normal_prob[i] == 0;
      storage_[(p_ * stride) + first + i] = is_gross ? kGrossResidualStandIn : block.std_resid[i];
      if (is_gross) continue;
      for (Index j = 0; j < p_; ++j)
        storage_[(j * stride) + first + i] = block.storage.column(j)[i];

      const Index row = held.source_row(first + i);
      double terms = std::abs(fit.offset);
      for (Index j = 0; j < held.k; ++j) {
        if (!std::isnan(slopes[j]))
          terms += std::abs((held.x(row, j) - fit.x_center[j]) * slopes[j]);
      }
      const double root = held.weights ? std::sqrt(held.weights(row)) : 1;
      rounding_ = std::max(rounding_, kEpsilon * terms / fit.sigma * root);
    }
    monitor.check_after(block.count * (p_ + 16) * (p_ + 16));
  }
}

const Vector& LocalModel::at(const Estimate& estimate) {
  const ProbabilityRule rule = probability_rule(estimate.sigma, lookup_tail(estimate.omega));
  sums_.assign(((p_ + 1) * (p_ + 1)) + 1, 0.0);
  for (Index first = 0; first < held_.n; first += kBlock) {
    const RowView rows = slice(held_, first, std::min(kBlock, held_.n - first));
    kernels_.residuals(rows, estimate.coef.data(), residuals_.data());
    sums_.back() += kernels_.probabilities(residuals_.data(), rows.n, rule, probabilities_.data());
    kernels_.add_products(rows, residuals_.data(), probabilities_.data(), sums_.data());
  }
  add_bulk(estimate, rule);
  return sums_;
}

double LocalModel::largest_shift(const Vector& change) {
  if (held_.n == 0) return 0;
  RowView rows = held_;
  rows.y = nullptr;
  kernels_.residuals(rows, change.data(), residuals_.data());
  return Eigen::Map<const Array>(residuals_.data(), rows.n).abs().maxCoeff();
}

// 1 - pi at each node's residual plus `shift`.
LocalModel::Array LocalModel::deficits(double shift, const ProbabilityRule& rule) const {
  Array r = Array::Zero(padded(Nodes::kCount));
  Array probabilities(r.size());
  r.head(Nodes::kCount) = nodes_ + shift;
  kernels_.probabilities(r.data(), r.size(), rule, probabilities.data());
  return 1 - probabilities.head(Nodes::kCount);
}

// With D = 1 - pi, each sum is that with full weights, which is a polynomial in the change, less a
// sum of D, D r z or D r² over the nodes. A row's residual falls by z' change. A node knows the sum
// of these falls. For their squares it takes the mean over the bulk, by moving both ways.
void LocalModel::add_bulk(const Estimate& estimate, const ProbabilityRule& rule) {
  const Eigen::Map<const Eigen::VectorXd> change(estimate.coef.data(), p_);
  const auto gram = products_.topLeftCorner(p_, p_);
  const Eigen::VectorXd pushed = gram * change;
  const double variance = std::max(change.dot(pushed), 0.0) / kept_;
  const double spread = std::sqrt(variance);
  const Array falls = (node_sums_.transpose() * change).array();
  const Array& r = nodes_;
  const Array& first = first_deficits_;

  const Array up = deficits(spread, rule);
  const Array down = deficits(-spread, rule);
  const auto mean_with = [&](const Array& above, const Array& below) -> Array {
    return ((up * above) + (down * below)) / 2;
  };
  const Array now = (up + down) / 2;
  const Array slope = (deficits(kSlopeStep, rule) - deficits(-kSlopeStep, rule)) / (2 * kSlopeStep);

  // The nodes miss the anchor's lost weight by a little. That part fades as the tails come back.
  const double first_lost = (counts_ * first).sum();
  const double lost = std::max(((counts_ * now) - (falls * slope)).sum(), 0.0);
  const double fading = lost >= first_lost - kLeastLostRows ? 1 : lost / first_lost;
  sums_.back() += gross_ + lost + (fading * (lost_ - first_lost));

  const Array more_pull = mean_with(r + spread, r - spread) - (first * r);
  const double flattening = (counts_ * (now - first + (r * (slope - first_deficit_slopes_)))).sum();
  const Eigen::VectorXd pull = products_.col(p_).head(p_) - (node_sums_ * more_pull.matrix()) -
                               (slopes_ * change) + (flattening / kept_ * pushed);

  const Array more_squares =
      mean_with((r + spread).square(), (r - spread).square()) - (first * r.square());
  const Array square_slopes = r * ((2 * (now - first)) + (r * slope));
  const double squares = products_(p_, p_) - (2 * change.dot(products_.col(p_).head(p_))) +
                         (variance * (kept_ + first_lost)) - (counts_ * more_squares).sum() +
                         (falls * square_slopes).sum();

  Eigen::Map<InRowOrder> sums(sums_.data(), p_ + 1, p_ + 1);
  sums.topLeftCorner(p_, p_) += (1 + ((first_lost - lost) / kept_)) * gram;
  sums.col(p_).head(p_) += pull;
  sums(p_, p_) += squares;
}

}  // namespace nflp::detail
