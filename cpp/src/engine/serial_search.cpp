#include "engine/serial_search.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <stdexcept>
#include <utility>

namespace nflp::detail {
namespace {

// The first filter gives up innovations beyond this. A lower limit loses sound rows for a round.
constexpr double kFirstCutoff = 3.5;
// Rows at the cut-off can change sides for ever. The rounds end at the first number, or when no
// more than one row in the second changes its link.
constexpr int kMostSerialRounds = 6;
constexpr Index kRowsPerChangedLink = 2000;
// Unequal weights can make a carry 1, which would leave no constant to divide by.
constexpr double kLeastCarryGap = 1e-6;
// In the estimate of the effects an outlier keeps its last effect, with this share of its weight.
constexpr double kOutlierWeightShare = 1e-4;

}  // namespace

Fault SerialSearch::load(const Data& given, const Fitter& fitter) {
  given_ = given;
  if (const Fault fault = timeline_.load(given)) return fault;
  constants_ = options_.intercept || given.factors ? Constants::all_rows : Constants::none;
  effects_fitter_.reset();
  if (given.is_autoregressive) describe_factors(fitter);
  return {};
}

void SerialSearch::describe_factors(const Fitter& fitter) {
  for (Index f = 0; f < given_.factors.count; ++f) {
    const auto key = [&](Index i) { return given_.factors(timeline_.row(i), f); };
    std::set<std::int64_t> keys;
    bool changes = false;
    bool is_shared = false;
    for (Index i = 0; i < timeline_.size() && !changes; ++i) {
      changes = !timeline_.starts_unit(i) && key(i) != key(i - 1);
      if (timeline_.starts_unit(i) && !keys.insert(key(i)).second) is_shared = true;
    }
    if (changes && !effects_fitter_) effects_fitter_ = fitter.another(options_);
    if (!changes && !is_shared) constants_ = Constants::each_unit;
  }
}

double SerialSearch::root_weight(Index row) const {
  return given_.weights ? std::sqrt(given_.weights(given_.source_row(row))) : 1;
}

// x' slopes, for data with absorbed factors.
double SerialSearch::explained(const Data& data, Index row, const ReportedFit& fit) const {
  double sum = 0;
  for (Index j = 0; j < given_.k; ++j) {
    if (!std::isnan(fit.params[j])) sum += data.x(row, j) * fit.params[j];
  }
  return sum;
}

void SerialSearch::read_errors(const ReportedFit& fit) {
  const RowEvaluator evaluate(given_, fit);
  errors_.resize(timeline_.size());
  effects_.assign(effects_fitter_ ? given_.n : 0, 0.0);
  for (Index i = 0; i < timeline_.size(); ++i) {
    const Index row = timeline_.row(i);
    errors_[i] = evaluate(row).resid * root_weight(row);
    if (effects_fitter_) effects_[row] = fit.absorbed.fitted[row] - explained(given_, row, fit);
  }
}

void SerialSearch::start(const ReportedFit& plain) {
  rounds_ = 1;
  serial_.rho = kNaN;
  read_errors(plain);
  if (plain.sigma == 0) {
    links_.assign(timeline_.size(), {});
    for (Index i = 0; i < timeline_.size(); ++i) links_[i].is_sound = errors_[i] == 0;
    last_.clear();
    return whiten();
  }
  Innovations law =
      first_innovations(timeline_, errors_, options_.min_omega < 1 ? kFirstCutoff : kInfinity);
  if (law.sigma == 0) law.sigma = plain.sigma;
  link_rows(timeline_, errors_, law, links_, last_);
  estimate_and_whiten(plain, law.rho);
}

bool SerialSearch::improve(const ReportedFit& whitened) {
  if (whitened.sigma == 0) return false;
  ReportedFit fit = whitened;
  restore(fit);
  read_errors(fit);
  const double rho = std::isnan(serial_.rho) ? 0 : serial_.rho;
  const Innovations law{rho, fit.sigma, outlier_cutoff(lookup_tail(fit.omega))};
  link_rows(timeline_, errors_, law, next_links_, last_);
  Index changed = 0;
  for (Index i = 0; i < timeline_.size(); ++i) {
    const Link& next = next_links_[i];
    if (next.previous != links_[i].previous || next.is_sound != links_[i].is_sound) ++changed;
  }
  const bool has_first_effects = effects_fitter_ && rounds_ == 1;
  if (changed * kRowsPerChangedLink <= timeline_.size() && !has_first_effects) return false;
  if (rounds_++ == kMostSerialRounds) return false;
  links_.swap(next_links_);
  estimate_and_whiten(fit, rho);
  return true;
}

void SerialSearch::estimate_and_whiten(const ReportedFit& fit, double start) {
  const double* slopes = fit.params.data() + (fit.params.size() - given_.k);
  std::vector<Index> columns;
  for (Index j = 0; j < given_.k; ++j) {
    if (!std::isnan(slopes[j])) columns.push_back(j);
  }
  correlation_.load(given_, columns, constants_, errors_);
  serial_.rho = correlation_.estimate(start);
  whiten();
}

void SerialSearch::whiten() {
  const double rho = std::isnan(serial_.rho) ? 0 : serial_.rho;
  serial_.step = timeline_.step();
  serial_.previous.assign(given_.n, -1);
  serial_.carry.assign(given_.n, 0.0);
  serial_.factor.assign(given_.n, kNaN);
  for (Index i = 0; i < timeline_.size(); ++i) {
    const Index row = timeline_.row(i);
    const Memory memory(rho, links_[i].steps);
    serial_.factor[row] = memory.factor;
    if (links_[i].previous < 0) continue;
    const Index previous = timeline_.row(links_[i].previous);
    const double carry = memory.correlation * root_weight(previous) / root_weight(row);
    serial_.previous[row] = previous;
    serial_.carry[row] = std::abs(1 - carry) < kLeastCarryGap ? 1 - kLeastCarryGap : carry;
  }
  whitened_.build(given_, serial_, effects_);
}

void SerialSearch::restore(ReportedFit& fit) {
  ReportedSerial serial = serial_;
  serial.std_resid.resize(given_.n);
  fit.serial = {};
  const RowEvaluator evaluate(rows(), fit);
  for (Index row = 0; row < given_.n; ++row) {
    serial.std_resid[row] = evaluate(row).std_resid * (serial.carry[row] > 1 ? -1 : 1);
  }
  for (const Index i : last_) serial.last.push_back(timeline_.row(i));
  fit.serial = std::move(serial);
  if (given_.factors) restore_effects(fit);
}

// Whitening mixes the levels of a factor that changes within a unit. The fit absorbs that mixture,
// so its slopes hold, but the effects themselves are then those of least squares on the sound rows.
void SerialSearch::restore_effects(ReportedFit& fit) {
  Vector& fitted = fit.absorbed.fitted;
  Vector rest(given_.n, 0.0);
  Vector weights(given_.n, 0.0);
  for (Index i = 0; i < timeline_.size(); ++i) {
    const Index row = timeline_.row(i);
    const double own = explained(given_, row, fit);
    fitted[row] += own - explained(rows(), row, fit);
    if (!effects_fitter_) continue;
    const bool is_sound = links_[i].is_sound;
    rest[row] = is_sound ? given_.y(row) - own : effects_[row];
    weights[row] = root_weight(row) * root_weight(row) * (is_sound ? 1 : kOutlierWeightShare);
  }
  if (effects_fitter_) {
    Data levels{{}, ArrayView::of(rest.data()), ArrayView::of(weights.data()), given_.n};
    levels.factors = given_.factors;
    if (effects_fitter_->load(levels)) throw std::runtime_error("the effects have no rows");
    std::vector<Candidate> least_squares;
    ReportedFit found;
    effects_fitter_->refine({}, least_squares);
    effects_fitter_->write(least_squares.back(), found);
    fit.absorbed.effects = std::move(found.absorbed.effects);
    for (Index row = 0; row < given_.n; ++row) {
      fitted[row] = found.absorbed.fitted[row] + explained(given_, row, fit);
    }
  }
  for (Index row = 0; row < given_.n; ++row) fit.absorbed.resid[row] = given_.y(row) - fitted[row];
}

}  // namespace nflp::detail
