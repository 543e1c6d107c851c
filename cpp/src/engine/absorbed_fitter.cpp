#include "engine/absorbed_fitter.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "absorb/first_effects.hpp"
#include "engine/first_slopes.hpp"
#include "search/tuning.hpp"

namespace nflp::detail {
namespace {

// Runs that end within this many sigmas of each other have found one solution.
constexpr double kSameSolution = 1e-4;
// A run towards an exact fit collapses within so many steps, each larger than this tolerance.
constexpr int kRoughSteps = 30;
constexpr double kRoughTolerance = 0.05;
// Two rows share their disagreement, which can hide it. A panel with fewer rows for each level than
// the first number is doubted if its sigma is above the start's by the second factor, and by the
// third over the root of its degrees of freedom. Lower ones would doubt clean panels.
constexpr double kMostlyPairs = 2.5;
constexpr double kMaskedSigma = 1.2;
constexpr double kMaskedSigmaErrors = 5;
// The memory of a fit, in columns of doubles: so many for each predictor, and so many more.
constexpr Index kCopiesOfAColumn = 4;
constexpr Index kOtherColumns = 20;

}  // namespace

Fault list_keyed_rows(const Data& data, bool drop_missing, std::vector<std::int64_t>& rows) {
  const Index count = data.factors.count;
  if (data.order != nullptr) throw std::invalid_argument("absorbed factors need rows in order");
  require_memory(data.n, (kCopiesOfAColumn * data.k) + kOtherColumns + count);
  const Fault fault = list_usable_rows(data, drop_missing, rows);
  if (fault) return fault;
  return rows.empty() ? Fault{Fault::Kind::too_few_rows} : Fault{};
}

Fault AbsorbedFitter::load(const Data& data) {
  data_ = data;
  found_.clear();
  loaded_.reset();
  nobs_ = rank_ = 0;
  std::vector<std::int64_t> rows;
  if (const Fault fault = list_keyed_rows(data, options_.missing == Missing::drop, rows)) {
    return fault;
  }
  factors_ = std::make_unique<Factors>(keys_of(data.factors), rows, passes_.monitor());
  nobs_ = static_cast<Index>(rows.size());
  rows = {};
  std::vector<const Factor*> all;
  for (const Factor& factor : factors_->all()) all.push_back(&factor);
  levels_ = rank_of_dummies(all, factors_->levels(), passes_.monitor());
  rank_ = levels_.value + static_cast<Index>(factors_->lone().size());
  if (rank_ >= nobs_) return {Fault::Kind::too_few_rows};
  loaded_ = std::make_unique<Loaded>(data_, *factors_, passes_, threads_);
  rank_ += static_cast<Index>(loaded_->estimable.size());
  if (rank_ >= nobs_) return {Fault::Kind::too_few_rows};
  mean_.load(panel(), loaded_->basis, loaded_->estimable, levels_.value);
  return {};
}

AbsorbedFitter::Loaded::Loaded(const Data& data, const Factors& factors, const Passes& passes,
                               int threads)
    : panel(data, factors, passes.kernels(), passes.monitor(), threads),
      has_basis(find_estimable(panel, basis, estimable)),
      reporter(data, panel, estimable) {}

void AbsorbedFitter::describe_levels(ReportedLevels& out) const {
  out.lone_rows = static_cast<Index>(factors_->lone().size());
  out.rank = levels_.value + out.lone_rows;
  out.is_rank_exact = levels_.is_exact;
  out.parts = loaded_->reporter.parts();
  out.ambiguity = loaded_->reporter.ambiguity(out.is_rank_exact ? out.rank : 0);
  for (const Factor& factor : factors_->all())
    out.factors.push_back({factor.keys, factor.singletons});
}

// Lists least squares. False if that fits every row.
bool AbsorbedFitter::start_list(Estimate& ordinary, std::vector<Candidate>& out) {
  out.clear();
  found_.clear();
  has_failed_ = false;
  first_sigma_ = kInfinity;
  const Ending ending = mean_.fit_all(ordinary, std::exchange(loaded_->has_basis, false));
  add(ordinary, ending, 0, out);
  return ending != Ending::collapsed;
}

void AbsorbedFitter::search(std::vector<Candidate>& out) {
  Estimate ordinary;
  if (!start_list(ordinary, out)) return;
  if (!options_.starts.empty()) return run_given_starts(out);
  Estimate fit;
  for (const Vector& slopes : find_first_slopes(panel(), loaded_->estimable, options_)) {
    complete_start(slopes, fit);
    first_sigma_ = std::min(first_sigma_, fit.sigma * fit.unit / panel().root_scale());
    run(fit, out);
  }
  if (options_.search != Search::careful) return;
  for (const tuning::OrdinaryStart& start : tuning::kOrdinaryStarts) {
    fit = ordinary;
    fit.sigma *= start.shrink;
    fit.omega = start.omega;
    run(fit, out);
  }
}

void AbsorbedFitter::run_given_starts(std::vector<Candidate>& out) {
  Estimate fit;
  for (const Start& start : options_.starts) {
    if (start.omega == 1) continue;
    complete_start(loaded_->reporter.working_slopes(start.params), fit);
    fit.sigma = std::min(start.sigma / fit.unit * panel().root_scale(), kWorkingLimit);
    fit.omega = start.omega;
    run(fit, out);
  }
}

void AbsorbedFitter::refine(const std::vector<ReportedFit>& starts, std::vector<Candidate>& out) {
  Estimate fit;
  if (!start_list(fit, out)) return;
  for (const ReportedFit& start : starts) {
    if (start.omega == 1) continue;
    convert(start, fit);
    run(fit, out);
  }
}

void AbsorbedFitter::complete_start(const Vector& slopes, Estimate& out) const {
  out.unit = panel().typical_y();
  out.coef = slopes;
  out.omega = tuning::kStartOmega;
  find_first_effects(panel(), levels_.value, out);
}

void AbsorbedFitter::run(Estimate& fit, std::vector<Candidate>& out) {
  const Ending ending = mean_.finish(em_.run(fit, options_.tol, options_.max_iter), fit);
  has_failed_ = has_failed_ || ending == Ending::failed;
  if (ending != Ending::failed && ending != Ending::least_squares)
    add(fit, ending, em_.steps(), out);
}

void AbsorbedFitter::add(const Estimate& fit, Ending ending, int steps,
                         std::vector<Candidate>& out) {
  Found found;
  ReportedFit& reported = found.fit;
  loaded_->reporter.write(fit, loaded_->basis, mean_.probs(), reported);
  const auto is_same = [&](const Found& other) { return agree(reported, other.fit); };
  if (std::any_of(found_.begin(), found_.end(), is_same)) return;
  found.weak = loaded_->reporter.find_weak(fit, loaded_->basis, mean_.probs());
  reported.n_iter = steps;
  reported.absorbed.lone_rows = nobs_ - panel().n();
  const Index rank = reported.absorbed.rank = rank_ - reported.absorbed.lone_rows;
  const double freedom = (fit.omega * static_cast<double>(panel().n())) - static_cast<double>(rank);
  if (ending == Ending::exhausted) reported.status = reported.status | Status::not_converged;
  const bool is_scored = options_.search == Search::careful && fit.sigma > 0;
  out.push_back({fit.omega, static_cast<Index>(found_.size()), fit.sigma == 0,
                 is_scored ? -score(fit) : 0, false, freedom});
  if (is_scored && fit.omega < 1) out.back().leverage_rows = scorer_.leverage_rows();
  found_.push_back(std::move(found));
}

// On the rows that have weight in `last`, which is the last run's.
bool AbsorbedFitter::agree(const ReportedFit& last, const ReportedFit& other) const {
  if (std::abs(last.omega - other.omega) > kSameSolution) return false;
  const double allowed = kSameSolution * last.sigma * panel().root_scale();
  for (Index i = 0; i < panel().n(); ++i) {
    const Index row = panel().data().source_row(i);
    const double gap = std::abs(last.absorbed.resid[row] - other.absorbed.resid[row]);
    if (mean_.probs()[i] > 0 && gap * std::sqrt(mean_.weights()[i]) > allowed) return false;
  }
  return true;
}

// That of the last run, on the core. Only what varies within the levels can set a cluster apart.
double AbsorbedFitter::score(const Estimate& fit) {
  const Index n = panel().n();
  const Index rank = levels_.value + static_cast<Index>(loaded_->estimable.size());
  if (fit.omega == 1) {
    return Scorer::of_least_squares(std::log(fit.sigma) + std::log(fit.unit), n - rank);
  }
  const RowView basis = loaded_->basis.rows();
  const double* roots = panel().roots().data();
  Columns z;
  z.resize(n, basis.p + 1);
  Vector identity(basis.p * basis.p, 0.0);
  for (Index j = 0; j <= basis.p; ++j) {
    const double* column = j < basis.p ? basis.z + (j * basis.stride) : fit.resid.data();
    for (Index i = 0; i < n; ++i) z[j][i] = column[i] * roots[i];
    if (j < basis.p) identity[j * (basis.p + 1)] = 1;
  }
  Cholesky gram;
  gram.factor(identity.data(), basis.p, basis.p, 1, passes_.monitor());
  const auto rows = static_cast<double>(n);
  const FitSize size{rows, fit.omega * rows, static_cast<double>(rank)};
  return scorer_.of(z[basis.p], fit.sigma, size, z.rows(basis.p), gram) -
         (static_cast<double>(n - rank) * std::log(fit.unit));
}

Index AbsorbedFitter::count_outliers(const Candidate& candidate, const ReportedFit& /*fit*/) {
  const RowEvaluator evaluate(data_, found_[candidate.source].fit);
  Index count = 0;
  for (Index i = 0; i < data_.n; ++i) count += evaluate(i).normal_prob < kOutlierProb ? 1 : 0;
  return count;
}

Findings AbsorbedFitter::check(const Data& usable, const ReportedFit& fit) {
  Findings findings = check_panel(usable, panel(), fit);
  const auto slopes = static_cast<Index>(loaded_->estimable.size());
  const Index rows = nobs_ - rank_ + slopes;  // that the levels leave
  findings.add(Doubt::few_rows, rows < kLeastRowsPerCoefficient * std::max(slopes, Index{1}));
  const double margin = kMaskedSigma + (kMaskedSigmaErrors / std::sqrt(nobs_ - rank_));
  const bool may_hide =
      static_cast<double>(panel().n()) < kMostlyPairs * static_cast<double>(levels_.value) ||
      (has_failed_ && found_.size() == 1);
  findings.add(Doubt::few_rows,
               options_.min_omega < 1 && may_hide && fit.sigma > margin * first_sigma_);
  return findings;
}

bool AbsorbedFitter::find_first(Estimate& out) {
  complete_start(find_first_slopes(panel(), loaded_->estimable, options_)[0], out);
  loaded_->has_basis = false;
  Estimate end = out;  // medians alone seldom reach an exact fit
  return em_.run(end, kRoughTolerance, kRoughSteps) != Ending::collapsed;
}

void AbsorbedFitter::fit_normal(Estimate& out) {
  out.unit = panel().typical_y();
  out.coef.assign(panel().k(), 0.0);
  panel().restart(out);
  mean_.fit_with(nullptr, Vector(panel().n(), 1.0).data(), out);
}

}  // namespace nflp::detail
