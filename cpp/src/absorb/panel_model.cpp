#include "absorb/panel_model.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace nflp::detail {
namespace {

// An ordinary step fits all but this share of what the effects could fit, and takes each level this
// share of the last change from its end. Less makes fewer steps, and dearer ones.
constexpr double kStepReduction = 0.03;
// A run is confirmed by steps that leave only this share.
constexpr double kLastReduction = 1e-4;
// The basis is built again when the weights have moved this much leverage, times the root of the
// rank, and in any case at this step and each time their number has doubled. A stale basis only
// slows the run; a new one costs about a step for each column.
constexpr double kMostDrift = 0.25;
constexpr int kFirstRenewal = 32;
// The rounding of a step, in sigmas. With less, a run with a tiny tolerance would never stop.
constexpr double kLeastPanelTolerance = 1e-12;
// A row lies on an exact fit if its residual is within kExactResidual noise floors and this many
// epsilons of its terms. With less, rounding would make outliers.
constexpr double kExactRowEpsilons = 32;
// If sigma falls by this factor in a step, the fit may be exact, and the next step is a careful
// one.
constexpr double kSteepFall = 0.3;
// The spread depends only on sums of many leverages, so few probes will do where they are
// estimated.
constexpr Index kSpreadProbes = 16;

}  // namespace

void PanelModel::load(const Panel& panel, WithinBasis& basis, const std::vector<Index>& estimable,
                      Index levels) {
  panel_ = &panel;
  basis_ = &basis;
  estimable_ = estimable;
  rank_ = levels + static_cast<Index>(estimable.size());
  projector_ = std::make_unique<Projector>(panel.factors(), panel.monitor());
  levels_ = std::make_unique<LevelSearch>(panel);
  leverages_ = nullptr;
  floor_ = std::nullopt;
  for (Vector* values : {&probs_, &weights_, &basis_weights_, &scratch_, &moved_}) {
    values->assign(padded(panel.n()), 0.0);
  }
}

Ending PanelModel::fit_all(Estimate& fit, bool has_basis) {
  const double* y = panel_->column(panel_->k());
  fit.unit = panel_->typical_y();
  for (Index i = 0; i < panel_->n(); ++i) fit.unit = std::max(fit.unit, std::abs(y[i]));
  fit.coef.assign(panel_->k(), 0.0);
  fit.omega = 1;
  panel_->restart(fit);
  roots_ = panel_->roots().data();
  std::fill(probs_.begin(), probs_.end(), 1.0);
  set_weights();
  is_solved_ = true;
  if (!has_basis) renew_basis();
  step(fit, 0);
  step(fit, 0);  // for the rounding of the first, where the effects are far larger than the errors
  fit.sigma = std::sqrt(sum_of_squares(fit) / freedom(0));
  if (fit.sigma <= kExactResidual * panel_->noise_floor(fit) && mark_exact_rows(fit) == 0) {
    std::fill(fit.resid.begin(), fit.resid.end(), 0.0);
    fit.sigma = 0;
    return Ending::collapsed;
  }
  std::fill(probs_.begin(), probs_.end(), 1.0);
  return is_solved_ ? Ending::converged : Ending::exhausted;
}

MeanModel::Size PanelModel::start(const Estimate& fit) {
  floor_ = std::nullopt;
  floor_ = noise_floor(fit);
  levels_->restart();
  roots_ = panel_->roots().data();
  renewal_ = 1;
  is_careful_ = false;
  return {static_cast<double>(panel_->n()),
          freedom(0),
          {1, Accelerator::Scale::of(panel_->n()).is_smooth}};
}

// A run keeps that of its start.
double PanelModel::noise_floor(const Estimate& fit) const {
  return floor_ ? *floor_ : std::max(panel_->noise_floor(fit), 1 / kWorkingLimit);
}

std::optional<Ending> PanelModel::ends_at(const Estimate& fit, const Tail& /*tail*/) {
  // Under a model of the spread it takes a step all the same, for the guard to look at.
  if (fit.spread.empty() && !(fit.sigma > noise_floor(fit))) return Ending::collapsed;
  return std::nullopt;
}

Ending PanelModel::finish(Ending ending, Estimate& fit) {
  if (ending == Ending::collapsed) return finish_exactly(fit);
  return ending == Ending::converged && !is_solved_ ? Ending::exhausted : ending;
}

double PanelModel::weigh(const Round& round, Estimate& fit) {
  if (round.inverse_factors != nullptr) {
    spread_roots_ = panel_->roots();
    for (Index i = 0; i < panel_->n(); ++i) spread_roots_[i] *= round.inverse_factors[i];
    roots_ = spread_roots_.data();
  }
  const double tolerance = std::max(round.tolerance, kLeastPanelTolerance);
  may_be_last_ = round.last_change <= tolerance || round.is_last;
  if (fit.omega < 1) {
    const double change = std::max(std::min(round.last_change, 1.0), tolerance);
    levels_->settle(fit, roots_, kStepReduction * change, probs_);
  } else {
    std::fill(probs_.begin(), probs_.end(), 1.0);
  }
  return set_weights();
}

// The basis of a step that may be the last is that of the report.
MeanModel::Step PanelModel::refit(const Round& round, Estimate& fit) {
  const bool is_due = round.number == renewal_;
  if (is_due && renewal_ < std::numeric_limits<int>::max() / 2) {
    renewal_ = std::max(2 * renewal_, kFirstRenewal);
  }
  const bool is_renewed = may_be_last_ || is_due || drift_ > kMostDrift * std::sqrt(basis_->rank());
  if (is_renewed) renew_basis();
  step(fit, may_be_last_ || is_careful_ ? kLastReduction : kStepReduction);
  return {sum_of_squares(fit), may_be_last_, is_renewed};
}

MeanModel::Move PanelModel::measure(const Estimate& from, const Estimate& to) {
  is_careful_ = may_be_last_ || to.sigma < kSteepFall * from.sigma;
  double largest = 0;
  for (Index i = 0; i < panel_->n(); ++i) {
    const double move = to.resid[i] - from.resid[i];
    largest = std::max(largest, weights_[i] * move * move);
  }
  return {std::sqrt(largest) / to.sigma, kLeastPanelTolerance};
}

// From the probabilities. Returns the sum of 1 - pi.
double PanelModel::set_weights() {
  const double* lengths = basis_->squared_lengths().data();
  double lost = 0;
  double drift = 0;
  for (Index i = 0; i < panel_->n(); ++i) {
    weights_[i] = probs_[i] * roots_[i] * roots_[i];
    lost += 1 - probs_[i];
    drift += std::abs(weights_[i] - basis_weights_[i]) * lengths[i];
  }
  drift_ = drift;
  projector_->set_weights(weights_.data());
  return lost;
}

void PanelModel::renew_basis() {
  is_solved_ = basis_->build(weights_, estimable_);
  basis_weights_ = weights_;
}

// The slopes move as if the basis were still orthonormal, by as much of that as fits best. Then the
// effects are fitted. With a new basis, that is the paper's step.
void PanelModel::step(Estimate& fit, double reduction) {
  const Index n = panel_->n();
  const Index p = basis_->rank();
  double* resid = fit.resid.data();
  if (p > 0) {
    for (Index i = 0; i < n; ++i) scratch_[i] = weights_[i] * resid[i];
    Vector direction(p + 1, 0.0);
    panel_->kernels().add_projection(basis_->rows(), scratch_.data(), direction.data());
    panel_->kernels().residuals(basis_->rows(), direction.data(), moved_.data());
    double curvature = 0;
    for (Index i = 0; i < n; ++i) curvature += weights_[i] * moved_[i] * moved_[i];
    if (std::isnormal(curvature)) {
      const double distance = dot(direction.data(), direction.data(), p) / curvature;
      loops::add_multiple(resid, distance, moved_.data(), n);
      for (double& coef : direction) coef *= distance;
      basis_->add_to(direction, fit);
    }
  }
  is_solved_ = projector_->remove(resid, reduction, effects_, scratch_) && is_solved_;
  loops::add_multiple(fit.effects.data(), 1, effects_.data(), panel_->factors().levels());
  panel_->monitor().check();
}

// All that decides the next step, in fitted values. The main effects follow from the rest.
Estimate PanelModel::coordinates(const Estimate& fit) const {
  const Index minor = panel_->factors().main().first;
  Estimate out{basis_->coordinates(fit, minor), fit.sigma, fit.omega, fit.spread};
  const double root_n = std::sqrt(panel_->n());
  for (auto coef = out.coef.begin() + minor; coef != out.coef.end(); ++coef) *coef /= root_n;
  for (double& slope : out.spread) slope /= root_n;
  return out;
}

void PanelModel::extrapolate(Accelerator& accelerator, const Estimate& from, Estimate& to) {
  const Estimate reached = coordinates(to);
  Estimate goal = reached;
  accelerator.extrapolate(coordinates(from), goal);
  const double root_n = std::sqrt(panel_->n());
  to.sigma = goal.sigma;
  to.omega = goal.omega;
  for (std::size_t j = 0; j < to.spread.size(); ++j) to.spread[j] = goal.spread[j] * root_n;
  if (goal.coef == reached.coef) return;
  Vector& jump = goal.coef;
  loops::add_multiple(jump.data(), -1, reached.coef.data(), static_cast<Index>(jump.size()));
  const Index minor = panel_->factors().main().first;
  Vector slopes(jump.begin() + minor, jump.end());
  for (double& coef : slopes) coef *= root_n;
  add_slopes(slopes, to);
  jump.resize(minor);
  projector_->subtract(jump, to.resid.data());
  loops::add_multiple(to.effects.data(), 1, jump.data(), minor);
}

void PanelModel::add_slopes(const Vector& coef, Estimate& fit) {
  if (coef.empty()) return;
  panel_->kernels().residuals(basis_->rows(), coef.data(), moved_.data());
  loops::add_multiple(fit.resid.data(), 1, moved_.data(), panel_->n());
  basis_->add_to(coef, fit);
}

Sample PanelModel::all() const {
  return {{nullptr, 0, nullptr, padded(panel_->n()), 0}, panel_->n()};
}

void PanelModel::residuals(const Block& block, const Estimate& fit, double* r) const {
  const Index count = std::min(block.rows.n, panel_->n() - block.first);
  const double* roots = &panel_->roots()[block.first];
  for (Index i = 0; i < count; ++i) r[i] = fit.resid[block.first + i] * roots[i];
  std::fill(r + count, r + block.rows.n, 0.0);
}

void PanelModel::fitted_values(const Block& block, const Estimate& fit, double* out) const {
  const Index count = std::min(block.rows.n, panel_->n() - block.first);
  for (Index i = 0; i < count; ++i) out[i] = panel_->fitted_value(fit, block.first + i);
  std::fill(out + count, out + block.rows.n, 0.0);
}

void PanelModel::fit_with(const double* /*r*/, const double* w, Estimate& fit) {
  roots_ = panel_->roots().data();
  std::copy_n(w, panel_->n(), probs_.begin());
  set_weights();
  renew_basis();
  step(fit, kLastReduction);
}

RowwiseMean::Weighed PanelModel::weighed(const Estimate& fit) {
  weighted_resid_.resize(probs_.size());
  spread_weights_.assign(probs_.size(), 0.0);
  residuals({sample().rows, 0, 0}, fit, weighted_resid_.data());
  const double* roots = panel_->roots().data();
  for (Index i = 0; i < panel_->n(); ++i) spread_weights_[i] = weights_[i] / (roots[i] * roots[i]);
  return {weighted_resid_.data(), probs_.data(), spread_weights_.data()};
}

// The slopes' part is that of the basis, which is renewed before a run can end.
double PanelModel::find_leverages(double* leverages) {
  if (!leverages_) {
    leverages_ = std::make_unique<Leverages>(panel_->factors(), kSpreadProbes, panel_->monitor());
  }
  leverages_->compute(weights_.data(), leverages);
  const Index n = panel_->n();
  for (Index i = 0; i < n; ++i) {
    const double length = leverages[i] + basis_->squared_lengths()[i];
    leverages[i] = weights_[i] > 0 ? std::min(1.0, weights_[i] * length) : 0;
  }
  std::fill(leverages + n, leverages + padded(n), 0.0);
  return *std::max_element(leverages, leverages + n);
}

double PanelModel::freedom(double lost) const {
  return static_cast<double>(panel_->n() - rank_) - lost;
}

double PanelModel::sum_of_squares(const Estimate& fit) const {
  double sum = 0;
  for (Index i = 0; i < panel_->n(); ++i) sum += weights_[i] * fit.resid[i] * fit.resid[i];
  return sum;
}

// Sets the probabilities to 1 on an exact fit and to 0 off it, and returns the number of the
// latter.
double PanelModel::mark_exact_rows(const Estimate& fit) {
  const double allowed = kExactResidual * panel_->noise_floor(fit);
  double lost = 0;
  for (Index i = 0; i < panel_->n(); ++i) {
    const double size = std::abs(fit.resid[i]) * panel_->roots()[i];
    const bool is_on = size <= allowed || size <= allowed + (kExactRowEpsilons * kEpsilon *
                                                             panel_->size_of_terms(fit, i));
    probs_[i] = is_on ? 1 : 0;
    lost += 1 - probs_[i];
  }
  return lost;
}

// As in any fit, half of the rows beyond the rank must lie on an exact one.
Ending PanelModel::finish_exactly(Estimate& fit) {
  fit.sigma = noise_floor(fit);
  fit.omega = std::min(fit.omega, 1 - (1 / static_cast<double>(panel_->n())));
  levels_->restart();
  levels_->settle(fit, roots_, 1, probs_);
  mark_exact_rows(fit);
  set_weights();
  renew_basis();
  step(fit, 0);
  const double lost = mark_exact_rows(fit);
  if (lost == 0) return Ending::least_squares;
  if (2 * freedom(lost) < freedom(0)) return Ending::failed;
  set_weights();
  for (Index i = 0; i < panel_->n(); ++i) fit.resid[i] *= 1 - probs_[i];
  fit.sigma = 0;
  fit.omega = 1 - (lost / static_cast<double>(panel_->n()));
  return Ending::collapsed;
}

}  // namespace nflp::detail
