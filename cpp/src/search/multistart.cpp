#include "search/multistart.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <tuple>

#include "search/extrapolation.hpp"
#include "search/tuning.hpp"

namespace nflp::detail {
namespace {

// A rough S-estimate gets this many times less effort than the search's own, which comes after it
// and overrules it. With still less, a spread would more often have to be found twice.
constexpr int kLesserEffort = 3;

}  // namespace

Multistart::Multistart(const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares,
                       const Options& options)
    : problem_(problem),
      passes_(passes),
      least_squares_(least_squares),
      options_(options),
      s_estimator_(problem, passes, least_squares),
      rewls_(least_squares),
      starts_(problem, passes, options),
      wide_starts_(least_squares, starts_),
      careful_starts_(problem, passes, least_squares, wide_starts_),
      misfit_(least_squares),
      levels_(problem, passes, least_squares),
      mean_(problem, passes, least_squares),
      em_(mean_, constant_, passes.monitor()) {}

void Multistart::search() {
  const bool wide = options_.search == Search::wide;
  const bool careful = options_.search == Search::careful;
  if (wide || options_.starts.empty()) choose_sample();
  if (wide || (careful && options_.starts.empty())) fit_ordinary();
  refine(options_.starts);
  if (options_.starts.empty()) run_default_starts();
  if (found_.size() == 0) return;
  if (wide && (found_.size() > 1 || found_[0].candidate.is_wide)) measure_misfits();
  if (careful) measure_scores();
}

void Multistart::refine(const std::vector<Start>& starts) {
  found_.clear();
  collapsed_.clear();
  tolerance_ = options_.tol;
  has_given_starts_ = !starts.empty();
  if (starts.empty()) return;
  begin_runs(problem_.all_in_blocks(), tuning::kTightMerge, problem_.predictors().longest_row());
  for (const Start& start : starts) {
    problem_.convert(start, current_);
    run(Origin::trusted);
  }
}

bool Multistart::find_rough(const Sample& sample, Estimate& out) {
  const double* central = centrality_.weights(problem_.predictors(), sample, passes_.kernels());
  SEffort effort = SEffort::for_start(sample.rows.p);
  effort.subsets /= kLesserEffort;
  effort.finalists = 1;
  effort.last_steps /= kLesserEffort;
  Sample rows = sample;
  out = find_s_estimate(rows, central, effort);
  return !s_estimator_.is_exact(out);
}

void Multistart::judge(const Start& solution, Candidate& out) {
  if (options_.search == Search::local) return;
  out.loss = loss_of(solution);
  const bool is_scored = options_.search == Search::careful && solution.omega < 1;
  if (is_scored) out.leverage_rows = scorer_.leverage_rows();
}

double Multistart::loss_of(const Start& solution) {
  problem_.convert(solution, current_);
  if (!std::isfinite(current_.sigma + norm(current_.coef))) return kInfinity;
  if (options_.search == Search::wide) {
    choose_sample();
    return misfit_.of(current_, sample_, centrality_.distances());
  }
  const Sample all = problem_.all();
  const double* r = least_squares_.residuals(all, current_.coef);
  if (current_.omega == 1) {
    const double length = safe_norm(r, all.count) / current_.sigma;
    return (length * length / 2) +
           (static_cast<double>(all.count - all.rows.p) * std::log(current_.sigma));
  }
  unmoved_ = current_;  // the step is only for its factor
  least_squares_.step(all, r, least_squares_.probabilities(all, current_, r), unmoved_.coef);
  return -score(current_, least_squares_.gram());
}

double Multistart::score(const Estimate& fit, const Cholesky& gram) {
  const Sample all = problem_.all();
  const auto n = static_cast<double>(all.count);
  const FitSize size{n, fit.omega * n, static_cast<double>(all.rows.p)};
  return scorer_.of(least_squares_.residuals(all, fit.coef), fit.sigma, size, all.rows, gram);
}

void Multistart::measure_scores() {
  for (RunEnd& found : found_) {
    found.candidate.loss = -score(found.estimate, found.gram);
    found.candidate.leverage_rows = scorer_.leverage_rows();
  }
  least_squares_.fit_all(working_);
  const double log_sigma =
      std::log(working_.sigma) + std::log(problem_.y_units().scale) - std::log(working_.y_scale);
  ordinary_loss_ =
      -Scorer::of_least_squares(log_sigma, problem_.n() - problem_.predictors().rank());
}

void Multistart::measure_misfits() {
  for (RunEnd& found : found_) {
    found.candidate.loss = misfit_.of(found.estimate, sample_, centrality_.distances());
  }
  ordinary_loss_ =
      ordinary_.sigma > 0 ? misfit_.of(ordinary_, sample_, centrality_.distances()) : -kInfinity;
}

void Multistart::begin_runs(const Sample& sample, double radius, double row_length,
                            const Vector& metric) {
  mean_.reset(sample, !has_given_starts_);
  mean_.paths().reset(radius, row_length, metric);
}

Ending Multistart::iterate(Drift drift) {
  mean_.expect(drift);
  const Ending ending = em_.run(current_, tolerance_, options_.max_iter);
  mean_.paths().close(ending != Ending::failed);
  return ending;
}

void Multistart::choose_sample() {
  const Predictors& predictors = problem_.predictors();
  const Index size = search_rows(problem_.n(), predictors.rank());
  sample_ = size < problem_.n() ? subsample_.draw(problem_.all_in_blocks(), size,
                                                  predictors.rare_rows(), options_.seed)
                                : problem_.all();
  central_ = centrality_.weights(predictors, sample_, passes_.kernels());
}

void Multistart::fit_ordinary() {
  ordinary_.coef.assign(sample_.rows.p, 0.0);
  least_squares_.step(sample_, sample_.rows.y, nullptr, ordinary_.coef);
  const double* r = least_squares_.residuals(sample_, ordinary_.coef);
  ordinary_.sigma = safe_norm(r, sample_.count) / std::sqrt(sample_.count - sample_.rows.p);
}

void Multistart::run_default_starts() {
  const bool sampled = sample_.ids != nullptr;
  if (!find_center() && !sampled) return;
  starts_.prepare(sample_, central_, center_, least_squares_.residuals(sample_, center_.coef));

  if (sampled) tolerance_ = std::max(tolerance_, tuning::kSubsampleTolerance);
  begin_runs(sample_, tuning::kLooseMerge, problem_.predictors().longest_row());
  wide_starts_.prepare(sample_, central_, ordinary_);
  // The careful starts go first, so that no path of a random start cuts their runs short.
  const bool careful = options_.search == Search::careful;
  bool first_is_robust = careful && run_careful_starts();
  for (int number = 0; number < options_.n_starts; ++number) {
    starts_.make(number, current_);
    const Ending ending = run(number == 0 ? Origin::trusted : Origin::local);
    if (number == 0 && !careful) first_is_robust = is_robust(ending);
  }
  if (options_.search != Search::local) run_wide_starts(careful ? WideStarts::kFits : 0);
  if (sampled) continue_on_all_rows(first_is_robust);
}

// Whether the run that has just ended found many outliers.
bool Multistart::is_robust(Ending ending) const {
  return ending == Ending::converged && current_.omega < tuning::kInformativeOmega;
}

// True if the first of them finds many outliers.
bool Multistart::run_careful_starts() {
  if (!careful_starts_.prepare(sample_, ordinary_)) return false;
  bool first_is_robust = false;
  for (int number = 0; number < CarefulStarts::kCount; ++number) {
    if (!careful_starts_.make(number, current_)) continue;
    const Ending ending = run(Origin::trusted);
    if (number == 0) first_is_robust = is_robust(ending);
  }
  return first_is_robust;
}

void Multistart::run_wide_starts(int first) {
  for (int number = first; number < WideStarts::kCount; ++number) {
    if (wide_starts_.make(number, current_)) run(Origin::wide);
  }
}

// May give the sample a clipped response.
Estimate Multistart::find_s_estimate(Sample& sample, const double* central, const SEffort& effort) {
  Estimate found = s_estimator_.search(sample, central, effort, options_.seed);
  if (problem_.rounding_hides_rows(found.coef) &&
      found.sigma < tuning::kFillValueNoise * problem_.noise_floor(found.coef)) {
    // Some coefficient has only fill values to go by. It stops short, and gives them up.
    clipped_y_.resize(sample.rows.n);
    std::transform(sample.rows.y, sample.rows.y + sample.rows.n, clipped_y_.begin(), [](double y) {
      return std::clamp(y, -tuning::kClippedResponse, tuning::kClippedResponse);
    });
    sample.rows.y = clipped_y_.data();
    found = s_estimator_.search(sample, central, effort, options_.seed);
  }
  return found;
}

// The REWLS fit. False if every row of the sample lies on one plane.
bool Multistart::find_center() {
  Sample sample = sample_;
  SEffort effort = SEffort::for_start(sample.rows.p);
  const Index times = std::clamp(problem_.n() / (tuning::kSubsamplesPerEffort * sample.count),
                                 Index{1}, tuning::kMostEfforts);
  effort.subsets *= times;
  effort.shortlist *= times;
  center_ = find_s_estimate(sample, central_, effort);
  if (!s_estimator_.is_exact(center_)) {
    rewls_.refit(sample, center_);
    return true;
  }
  // The other solutions, which a higher min_omega would choose, have the scale of the other rows.
  collapsed_.add() = center_.coef;
  const double* r = least_squares_.residuals(sample, center_.coef);
  sizes_.resize(2 * sample.count);
  Index count = 0;
  for (Index i = 0; i < sample.count; ++i) {
    if (std::abs(r[i]) > kExactResidual * center_.sigma) sizes_[count++] = std::abs(r[i]);
  }
  if (count == 0) return false;
  center_.sigma = select_rank(sizes_.data(), &sizes_[count], count, (count - 1) / 2).at;
  return true;
}

// The subsample's solutions go on from where they are. If the first start did not lead to one
// with many outliers, it runs again too: the subsample may have missed a few gross ones.
void Multistart::continue_on_all_rows(bool first_is_robust) {
  std::swap(found_, preliminary_);
  found_.clear();
  tolerance_ = options_.tol;
  // The subsample has settled what becomes of single far rows, so here central rows decide.
  begin_runs(problem_.all_in_blocks(), tuning::kLooseMerge, 1, starts_.metric());
  const double error = 1 / std::sqrt(sample_.count);  // of each of the subsample's estimates
  const Drift drift{(std::sqrt(sample_.rows.p) + tuning::kFittedDriftMargin) * error,
                    tuning::kEdgeDrift * error};
  std::sort(preliminary_.begin(), preliminary_.end(), [](const RunEnd& a, const RunEnd& b) {
    return std::tie(a.candidate.is_wide, a.estimate.omega) <
           std::tie(b.candidate.is_wide, b.estimate.omega);
  });
  for (const bool wide : {false, true}) {
    for (RunEnd* next = preliminary_.begin(); next != preliminary_.end(); ++next) {
      const auto resembles = [&](const RunEnd& earlier) { return alike(earlier, *next); };
      if (next->candidate.is_wide != wide || std::any_of(preliminary_.begin(), next, resembles))
        continue;
      current_ = next->estimate;
      current_.omega = std::min(current_.omega, tuning::kInformativeOmega);
      run(wide ? Origin::wide_solution : Origin::trusted, drift);
    }
    if (wide || first_is_robust) continue;
    if (options_.search != Search::careful || !careful_starts_.make(0, current_)) {
      starts_.make(0, current_);
    }
    run(Origin::trusted, {drift.fitted, drift.edge + tuning::kFirstStartEdgeDrift});
  }
}

// Whether two solutions of the subsample differ in a few rows at most. Real data have many such,
// and on all rows the differences would vanish.
bool Multistart::alike(const RunEnd& a, const RunEnd& b) const {
  const auto rows = static_cast<double>(sample_.count);
  const double sigma = a.estimate.sigma;
  Vector change(a.estimate.coef.size());
  std::transform(a.estimate.coef.begin(), a.estimate.coef.end(), b.estimate.coef.begin(),
                 change.begin(), std::minus<>());
  const double apart = std::sqrt(a.gram.quadratic_form(change.data()) / rows);
  return std::abs(a.estimate.omega - b.estimate.omega) <= tuning::kAlikeOmega &&
         std::abs(sigma - b.estimate.sigma) <= tuning::kAlikeSigma * sigma &&
         apart <= tuning::kAlikeFitted * sigma;
}

Ending Multistart::run(Origin origin, Drift drift) {
  passes_.monitor().check_after(options_.n_starts * Monitor::kOperationsPerStep);
  Ending ending = iterate(drift);
  if (ending == Ending::converged && !has_given_starts_) ending = recover_levels();
  if (ending == Ending::collapsed) collapsed_.add() = current_.coef;
  if (ending != Ending::converged && ending != Ending::exhausted) return ending;

  const bool displaced = origin == Origin::local || origin == Origin::wide;
  if (displaced && extrapolates_badly(current_, center_, sample_, passes_)) return ending;

  RunEnd* same = std::find_if(found_.begin(), found_.end(), [&](const RunEnd& known) {
    return same_solution(known.estimate, current_);
  });
  if (same != found_.end() && same->converged) return ending;
  const bool is_new = same == found_.end();
  const bool is_wide =
      is_new ? origin == Origin::wide || origin == Origin::wide_solution : same->candidate.is_wide;
  const double freedom = (current_.omega * static_cast<double>(problem_.n())) -
                         static_cast<double>(current_.coef.size());
  RunEnd& found = is_new ? found_.add() : *same;
  found.candidate = {current_.omega, 0, false, 0, is_wide, freedom};
  found.estimate = current_;
  found.gram = mean_.gram();
  found.steps = em_.steps();
  found.converged = ending == Ending::converged;
  return ending;
}

// Given a solution, moves its lost levels and goes on, for as long as that leads somewhere new.
Ending Multistart::recover_levels() {
  for (int round = 0; round < tuning::kLevelRounds; ++round) {
    unmoved_ = current_;
    if (!levels_.recenter(mean_.sample(), mean_.gram(), current_)) break;
    // It cannot merge with its own path, since no other run would then report where that led.
    mean_.paths().reopen();
    const Ending ending = iterate({kInfinity, kInfinity});
    if (ending != Ending::converged || same_solution(unmoved_, current_)) return ending;
  }
  return Ending::converged;
}

bool Multistart::same_solution(const Estimate& a, const Estimate& b) const {
  const double near = std::clamp(tuning::kSameTolerances * tolerance_, tuning::kLeastSameDistance,
                                 tuning::kMostSameDistance);
  const double apart =
      std::sqrt(squared_distance(a.coef.data(), b.coef.data(), problem_.predictors().rank()));
  return std::abs(a.omega - b.omega) <= near && std::abs(a.sigma - b.sigma) <= near * a.sigma &&
         apart * problem_.predictors().longest_shrunk_row() <= near * a.sigma;
}

void Multistart::finish(const RunEnd& found, WorkingFit& out) {
  const Estimate& estimate = found.estimate;
  out.sigma = estimate.sigma;
  if (found.gram.least_pivot() >= kLeastReportedPivot) {
    return least_squares_.leave_basis(estimate.coef, found.gram, out);
  }
  const Sample all = problem_.all();
  const double* w =
      least_squares_.probabilities(all, estimate, least_squares_.residuals(all, estimate.coef));
  least_squares_.solve_by_qr(all, all.rows.y, w, out.coef, out.upper);
  out.y_scale = problem_.y_units().scale;
}

}  // namespace nflp::detail
