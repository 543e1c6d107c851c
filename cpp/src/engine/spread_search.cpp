#include "engine/spread_search.hpp"

#include <algorithm>
#include <cmath>

#include "search/tuning.hpp"

namespace nflp::detail {
namespace {

// A solution for the first weights is only a start.
constexpr double kFirstWeightsTolerance = 1e-3;
// The outliers that a sample without any is taken to have missed. More would take more steps.
constexpr double kMissedOutliers = 2;
// The spread has taken in leverage points if omega rises by this much, and the log spreads of the
// central rows differ by less than this over the root of n: about five standard errors. Looser
// limits would also discard a spread that is real.
constexpr double kRegainedShare = 0.05;
constexpr double kChanceRange = 18;
// The spread alone is improved until no row's changes by more than this share, or for this many
// steps. More steps cost time, and fewer let leverage points in more often.
constexpr double kSettledChange = 0.1;
constexpr int kMostSettlingSteps = 5;

Options for_first_weights(Options options) {
  options.tol = std::max(options.tol, kFirstWeightsTolerance);
  return options;
}

}  // namespace

SpreadSearch::SpreadSearch(Fitter& fitter, Passes& passes, const Options& options)
    : fitter_(fitter),
      mean_(fitter.rowwise()),
      options_(options),
      search_options_(for_first_weights(options)),
      searcher_(fitter.another(search_options_)),
      terms_(mean_, passes),
      first_spread_(mean_, passes, terms_),
      weighted_(mean_, passes, terms_),
      scale_(mean_, passes, terms_),
      em_(mean_, scale_, passes.monitor()) {}

bool SpreadSearch::prepare(FoundSpread& out) {
  terms_.load(options_.min_omega < 1);
  terms_.report(Vector(terms_.rank(), 0.0), out.spread);
  if (!has_terms()) return false;
  terms_.select_for_search(options_.seed);
  searched_rows_ = mean_.sample().count;
  return fitter_.find_first(first_);
}

const Data& SpreadSearch::solve(const Data& given, FoundSpread& out,
                                std::vector<ReportedFit>& starts) {
  found_.clear();
  chosen_ = 0;
  if (options_.min_omega < 1) {
    search(given);
    estimate_.sigma = first_.sigma;
    estimate_.spread = first_.spread;
    has_wild_fits_ = !found_.empty() && terms_.resist_wild_fits(estimate_, first_range_);
    terms_.select_for_slopes();
  } else {
    terms_.select_all();
  }
  Index used = chosen_;
  const auto count = static_cast<Index>(found_.size());
  while (used < count && !converge_from(found_[used])) ++used;
  if (used == count) fit_normal_errors();
  const Sample& sample = mean_.sample();
  for (const Index row : guarded_) {
    out.guarded_rows.push_back(mean_.data().source_row(sample.id(row)));
  }
  out.steps = em_.steps();
  out.converged = converged_;
  allow_for_missed_outliers(sample.count, estimate_);

  terms_.select_all();
  const Data& data = weighted_.weigh(given, estimate_);
  terms_.report(estimate_.spread, out.spread);
  if (terms_.follows_fit() && scale_.slopes_are_open() && out.spread.slopes[0] == 0) {
    out.spread.slopes[0] = kNaN;
  }
  out.spread.offset = weighted_.offset();

  starts.resize(1);
  estimate_.sigma *= std::exp(out.spread.offset);
  fitter_.describe(estimate_, starts[0]);
  for (Index i = 0; i < count; ++i) {
    const ReportedFit& other = found_[i];
    const auto is_close = [&](const ReportedFit& start) {
      return searched_rows_ < n() && std::abs(start.omega - other.omega) < tuning::kAlikeOmega;
    };
    if (i != used && other.omega < 1 && other.sigma > 0 &&
        std::none_of(starts.begin(), starts.end(), is_close)) {
      starts.push_back(other);
    }
  }
  return data;
}

// A run cannot leave omega = 1, and the rows outside a sample may hold a few gross outliers.
void SpreadSearch::allow_for_missed_outliers(Index sampled_rows, Estimate& fit) const {
  if (sampled_rows == n() || (fit.omega == 1 && !options_.starts.empty())) return;
  fit.omega = std::min(fit.omega, 1 - (kMissedOutliers / static_cast<double>(sampled_rows)));
}

// If the search moves to another fit, the first spread came from the wrong residuals, and is
// found once more.
void SpreadSearch::search(const Data& given) {
  for (const bool last : {false, true}) {
    first_spread_.fit(first_);
    // The spread of far-out rows is a guess. If too narrow it would let them capture the search,
    // and if too wide it would hide them.
    first_range_ = first_spread_.range(first_);
    const Fault fault = searcher_->load(weighted_.weigh(given, first_, first_range_));
    found_.clear();
    chosen_ = 0;
    if (fault) return;
    searcher_->search(candidates_);
    chosen_ = choose_solution(candidates_, options_.search, options_.min_omega);
    for (const Candidate& candidate : candidates_)
      searcher_->write(candidate, found_.emplace_back());
    fitter_.convert(found_[chosen_], estimate_);
    if (last || !first_spread_.differs(first_, {}, estimate_)) return;
    first_ = estimate_;
  }
}

// Whether a solution of the search leads to one that may be chosen.
bool SpreadSearch::converge_from(const ReportedFit& start) {
  // Weights that follow a fit of all rows can have several fixed points. Least squares is a start
  // that depends on neither the seed nor the order of the rows.
  const bool has_one_start = terms_.follows_fit() && !has_wild_fits_ && searched_rows_ == n();
  if (has_one_start && start.omega == 1) return false;
  estimate_.spread = first_.spread;
  Estimate& fit = estimate_;
  fitter_.convert(start, fit);
  fit.sigma = fit.sigma > 0 ? fit.sigma * std::exp(-weighted_.offset()) : first_.sigma;
  allow_for_missed_outliers(searched_rows_, fit);
  // On more rows the first spread is precise enough.
  const bool is_rough = searched_rows_ == n() && fit.omega < 1;
  searched_estimate_ = estimate_;
  if (is_rough) settle_spread();
  if (!converge()) return false;
  if (is_rough) resist_leverage();
  if (has_one_start && fit.omega == 1) {
    fit_normal_errors();
    return true;
  }
  return fit.omega > options_.min_omega || fit.omega == 1;
}

// Improves the spread alone, with the mean and omega held, and log f within its first range. A
// rough spread could let leverage points in, and they would draw the fit to them before it was
// mended.
void SpreadSearch::settle_spread() {
  em_.start(estimate_, 0, kMostSettlingSteps);
  scale_.hold_within(first_range_);
  for (int number = 0; number < kMostSettlingSteps; ++number) {
    Estimate moved = estimate_;
    const std::optional<Ending> ending = em_.step(moved);
    if (ending == Ending::failed || ending == Ending::collapsed) return;
    estimate_.sigma = moved.sigma;
    estimate_.spread = moved.spread;
    if (scale_.last_change() <= kSettledChange) return;
  }
}

// Far out in the terms, slopes that are due to chance can widen the spread until it takes in a
// cluster of outliers, which then draws the fit to it. If so, the spread is taken to be equal.
void SpreadSearch::resist_leverage() {
  if (estimate_.omega < searched_estimate_.omega + kRegainedShare) return;
  const double* influence = terms_.rows().y;
  const auto far = std::count_if(influence, influence + n(), [](double m) { return m < 1; });
  if (static_cast<double>(far) < kRegainedShare * static_cast<double>(n())) return;
  const SpreadRange range = first_spread_.range(estimate_);
  if (range.widest - range.narrowest > kChanceRange / std::sqrt(n()) ||
      !first_spread_.differs(searched_estimate_, first_range_, estimate_)) {
    return;
  }
  estimate_ = searched_estimate_;
  estimate_.spread.assign(terms_.rank(), 0.0);
  converged_ = true;
  guarded_.clear();
  for (Index i = 0; i < n(); ++i) {
    if (influence[i] < 1) guarded_.push_back(i);
  }
}

// From least squares, with omega = 1.
void SpreadSearch::fit_normal_errors() {
  fitter_.fit_normal(first_);
  first_.spread.assign(terms_.rank(), 0.0);
  first_.sigma = first_.omega = 1;
  terms_.center_on(first_);
  estimate_ = first_;
  if (converge()) return;
  estimate_ = first_;
  converged_ = false;
}

bool SpreadSearch::converge() {
  const Ending ending = em_.run(estimate_, options_.tol, options_.max_iter);
  guarded_ = scale_.guarded_rows();
  converged_ = ending == Ending::converged;
  return converged_ || ending == Ending::exhausted;
}

}  // namespace nflp::detail
