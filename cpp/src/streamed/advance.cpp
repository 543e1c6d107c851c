#include "streamed/advance.hpp"

#include <algorithm>
#include <cmath>

#include "em/em.hpp"
#include "em/m_step.hpp"
#include "streamed/local_model.hpp"

namespace nflp::detail {
namespace {

// The local model is trusted while no fitted value has moved by kMostTrustedShift sigmas, and sigma
// has changed by less than this factor. Wider limits save passes when the start is poor, and let
// the model's errors choose the solution.
constexpr double kMostTrustedShift = 1;
constexpr double kMostTrustedFactor = 1.4;
// The local model is solved to this share of the tolerance, since a slow run stops short of its
// limit. Steps cost little beside a pass.
constexpr double kModelTolerance = 0.01;
// A move below this many times the rounding of a residual, or of the sums, may be rounding alone.
constexpr double kLeastAnchorMove = 8;
constexpr double kSumRounding = 16 * kEpsilon;
// Added to the diagonal of a Gram matrix, as a share of it, where it may have no factor otherwise.
// It changes the steps, and not where they end.
constexpr double kGramRidge = 1e-10;
// Least squares takes another pass if the least pivot, or the share of the sum of squares that its
// step leaves, is below this. A higher limit gains digits, and costs passes.
constexpr double kLeastSoundShare = 1e-4;
// A sum of squares beyond this may hold a value that was clipped to kWorkingLimit.
constexpr double kMostUnclippedSquares = 1e190;

// Factors the sum of pi z z', in which a column without weight counts as 1.
double factor_gram(const double* products, Index p, Cholesky& gram, Monitor& monitor) {
  Vector matrix(products, products + ((p + 1) * (p + 1)));
  for (Index j = 0; j < p; ++j) {
    if (matrix[j * (p + 2)] <= 0) matrix[j * (p + 2)] = 1;
  }
  const double pivot = gram.factor(matrix.data(), p, p + 1, 0, monitor);
  if (pivot >= kGramRidge) return pivot;
  for (Index j = 0; j < p; ++j) matrix[j * (p + 2)] *= 1 + kGramRidge;
  gram.factor(matrix.data(), p, p + 1, 0, monitor);
  return pivot;
}

Vector inverse_root_of(const Cholesky& gram, Index p, Monitor& monitor) {
  Vector root;
  Vector inverse;
  gram.root(root);
  invert_upper(root, p, inverse, monitor);
  return inverse;
}

Advance advance_least_squares(Anchor anchor, const AnchorSums& sums, Monitor& monitor) {
  const Index p = sums.rank();
  const double* products = sums.products();
  const double old_squares = products[p * (p + 2)];
  Cholesky gram;
  bool is_sound = factor_gram(products, p, gram, monitor) >= kLeastSoundShare;
  bool is_clipped = false;
  for (Index j = 0; j <= p; ++j) {
    is_clipped = is_clipped || products[j * (p + 2)] > kMostUnclippedSquares;
  }
  double squares = old_squares;
  if (!is_clipped) {
    Vector change;
    Vector coef(p);
    squares = step_coefficients(products, p, gram, change, coef);
    anchor.shift(coef);
  }
  is_sound = is_sound && !is_clipped && squares >= kLeastSoundShare * old_squares;
  squares = std::max(squares, kEpsilon * old_squares);
  anchor.rescale(inverse_root_of(gram, p, monitor), monitor);
  anchor.fit.sigma *= std::sqrt(squares / std::max(sums.rows() - static_cast<double>(p), 1.0));
  return {is_sound ? Ending::converged : Ending::out_of_reach, is_sound, anchor.fit, anchor.fit};
}

// The mean X beta, on a local model of the rows.
class StreamedModel final : public MeanModel {
 public:
  StreamedModel(LocalModel& model, const AnchorSums& sums, Monitor& monitor)
      : model_(model), n_(sums.rows()), p_(sums.rank()), monitor_(monitor) {}

  Size start(const Estimate& /*estimate*/) override {
    return {n_, n_ - static_cast<double>(p_), {static_cast<Index>(n_), true}};
  }

  std::optional<Ending> ends_at(const Estimate& estimate, const Tail& /*tail*/) override {
    const bool is_trusted = std::max(estimate.sigma, 1 / estimate.sigma) < kMostTrustedFactor &&
                            model_.largest_shift(estimate.coef) < kMostTrustedShift;
    if (is_trusted) return std::nullopt;
    return Ending::out_of_reach;
  }

  double weigh(const Round& /*round*/, Estimate& estimate) override {
    monitor_.check();
    sums_ = model_.at(estimate);
    return sums_.back();
  }

  Step refit(const Round& /*round*/, Estimate& estimate) override {
    for (Index j = 0; j < p_; ++j) sums_[j * (p_ + 2)] += kGramRidge;
    if (gram_.factor(sums_.data(), p_, p_ + 1, 0, monitor_) == 0) return {};
    const double squares = step_coefficients(sums_.data(), p_, gram_, change_, estimate.coef);
    return {std::max(squares, kEpsilon * n_)};
  }

  Move measure(const Estimate& from, const Estimate& to) override {
    change_.resize(p_);
    for (Index j = 0; j < p_; ++j) change_[j] = to.coef[j] - from.coef[j];
    const double shift = std::max(model_.largest_shift(change_), norm(change_) / std::sqrt(n_));
    return {shift / to.sigma, kSumRounding + model_.rounding()};
  }

  [[nodiscard]] double noise_floor(const Estimate& /*estimate*/) const override { return 0; }

 private:
  LocalModel& model_;
  double n_;
  Index p_;
  Monitor& monitor_;
  Cholesky gram_;
  Vector change_, sums_;
};

}  // namespace

Advance advance(Anchor anchor, const AnchorSums& sums, const Data& held, double start_omega,
                const Options& options, const Kernels& kernels, Monitor& monitor) {
  if (anchor.fit.omega == 1) return advance_least_squares(std::move(anchor), sums, monitor);
  const Index p = sums.rank();
  Cholesky gram;
  const double pivot = factor_gram(sums.products(), p, gram, monitor);
  const Vector inverse_root = inverse_root_of(gram, p, monitor);
  anchor.rescale(inverse_root, monitor);

  LocalModel model(anchor, sums, inverse_root, held, kernels, monitor);
  StreamedModel mean(model, sums, monitor);
  ScaleModel constant;
  Em em(mean, constant, monitor);
  const Estimate origin{Vector(p), 1, anchor.fit.omega};
  Estimate estimate{Vector(p), 1, start_omega};
  Advance out;
  out.fit = anchor.fit;
  out.ending = em.run(estimate, kModelTolerance * options.tol, options.max_iter);
  if (out.ending == Ending::exhausted && em.last_change() <= options.tol) {
    out.ending = Ending::converged;
  }
  out.steps = em.steps();
  const MeanModel::Move move = mean.measure(origin, estimate);
  out.move = std::max(move.fitted, change_of_law(origin, estimate));
  out.is_settled = out.ending == Ending::converged && pivot >= kLeastSoundShare &&
                   out.move <= std::max(options.tol, kLeastAnchorMove * move.rounding);
  anchor.shift(estimate.coef);
  anchor.fit.sigma *= estimate.sigma;
  anchor.fit.omega = estimate.omega;
  out.next = std::move(anchor.fit);
  return out;
}

}  // namespace nflp::detail
