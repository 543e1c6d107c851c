#include "lanes/lane_solver.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace nflp::detail::lanes {
namespace {

// A solution that only interpolates keeps fewer points than its outliers and coefficients together.
// The first few values of one predictor show more quickly than Replicates that there are too many.
bool may_interpolate(const Data& data, Index outliers, Index p) {
  std::array<double, 24> seen{};
  const Index enough = (2 * outliers) + p;
  if (outliers == 0 || data.k == 0) return false;
  if (enough > std::min(data.n, static_cast<Index>(seen.size()))) return true;
  for (Index i = 0; i < enough; ++i) {
    seen[i] = data.x(data.source_row(i), 0);
    if (std::count(seen.data(), seen.data() + i, seen[i]) > 0) return true;
  }
  return false;
}

}  // namespace

LaneSolver::LaneSolver(const LaneKernels& lanes, const Options& options, Index k, Passes& passes)
    : lanes_(lanes),
      options_(options),
      passes_(passes),
      workspace_(passes.kernels(), options, lanes.width, k),
      p_(workspace_.plan().p),
      choices_(lanes.width) {
  result_.solution.params.resize(p_);
  result_.solution.cov_factor.resize(static_cast<Index>(p_) * p_);
  result_.solution.x_center.resize(k);
}

void LaneSolver::solve(const Data* fits, int count, Index least_rows, bool with_checks) {
  Group& group = workspace_.group();
  workspace_.load(fits, count, least_rows);
  lanes_.prepare(group);
  if (group.sure == 0) return;
  const LaneSet tied = lanes_.fit_subsets(group);
  for (int lane = 0; lane < count; ++lane) {
    if (holds(tied, lane)) workspace_.fit_subsets_alone(lane);
  }
  lanes_.search(group);

  for (int lane = 0; lane < count; ++lane) {
    if (holds(group.sure, lane)) begin_choice(lane);
  }
  while (true) {
    LaneSet proposed = 0;
    for (int lane = 0; lane < count; ++lane) {
      if (holds(group.sure, lane) && propose(lane)) proposed |= LaneSet{1} << lane;
    }
    if (proposed == 0) break;
    lanes_.finish(group, proposed, arrays_->trial);
    for (int lane = 0; lane < count; ++lane) {
      if (holds(proposed & group.sure, lane)) judge(lane);
    }
  }
  with_checks_ = with_checks;
  equal_spread_ = lanes_.report(group, arrays_->chosen, with_checks, arrays_->reports);
}

// A value of a solution in floats: see Group::starts.
float LaneSolver::found(int lane, int start, int value) {
  return workspace_.group().starts[(((start * (p_ + 3)) + value) * width()) + lane];
}

// Least squares stands until a solution beats it.
void LaneSolver::begin_choice(int lane) {
  Solutions& chosen = arrays_->chosen;
  for (int j = 0; j < p_; ++j) {
    chosen.coef[j].of[lane] = 0;
    for (int c = j; c < p_; ++c) chosen.gram[j][c].of[lane] = c == j ? 1 : 0;
  }
  const Index rows = workspace_.usable(lane).n;
  const auto n = static_cast<double>(rows);
  chosen.sigma.of[lane] = std::sqrt(n / (n - p_));
  chosen.omega.of[lane] = 1;
  chosen.outliers.of[lane] = chosen.steps.of[lane] = 0;

  Choice& choice = choices_[lane];
  const bool careful = workspace_.plan().careful;
  choice.merit =
      careful ? Scorer::of_least_squares(std::log(chosen.sigma.of[lane]), rows - p_) : -1;
  choice.waiting.clear();
  choice.scored.assign(careful ? 1 : 0, {1, 0, false, -choice.merit});
  StartSet starts = workspace_.group().found[lane];
  for (int start = 0; starts != 0; ++start, starts >>= 1U) {
    if ((starts & 1U) != 0) choice.waiting.push_back({found(lane, start, p_ + 1), start});
  }
  std::sort(choice.waiting.begin(), choice.waiting.end(),
            [](const Ending& a, const Ending& b) { return a.omega > b.omega; });
  choice.largest_omega = choice.waiting.empty() ? kNaN : choice.waiting.front().omega;
  choice.largest_ruled_out = kNaN;
  for (const Ending& ending : choice.waiting) {
    if (ending.omega < options_.min_omega + kOmegaError)
      choice.largest_ruled_out = std::fmax(choice.largest_ruled_out, ending.omega);
  }
  while (!choice.waiting.empty() &&
         choice.waiting.back().omega < options_.min_omega - kOmegaError) {
    choice.waiting.pop_back();
  }
}

// The doubt that least squares was forced needs omegas that the lanes have not finished.
bool LaneSolver::may_be_forced(int lane) const {
  const double omega = choices_[lane].largest_ruled_out;
  return arrays_->chosen.omega.of[lane] == 1 &&
         is_forced_ols(std::min(omega + kOmegaError, options_.min_omega), options_.min_omega,
                       workspace_.usable(lane).n, p_);
}

// Makes the lane's next solution its trial. False if none is left that could be chosen.
bool LaneSolver::propose(int lane) {
  const Choice& choice = choices_[lane];
  if (choice.waiting.empty()) return false;
  const Ending& next = choice.waiting.back();
  if (!workspace_.plan().careful && next.omega > arrays_->chosen.omega.of[lane] + kOmegaError)
    return false;
  Solutions& trial = arrays_->trial;
  for (int j = 0; j < p_; ++j) trial.coef[j].of[lane] = found(lane, next.start, j);
  trial.sigma.of[lane] = found(lane, next.start, p_);
  trial.omega.of[lane] = next.omega;
  trial.steps.of[lane] = found(lane, next.start, p_ + 2);
  return true;
}

// The rules of choose_solution, for a trial that has been finished.
void LaneSolver::judge(int lane) {
  Choice& choice = choices_[lane];
  const Solutions& trial = arrays_->trial;
  const double omega = trial.omega.of[lane];
  choice.waiting.pop_back();
  if (std::abs(omega - options_.min_omega) < kChoiceTie) return hand_over(lane);
  if (omega < options_.min_omega) return;
  const double merit = workspace_.plan().careful ? score_trial(lane) : -omega;
  if (std::abs(merit - choice.merit) < kChoiceTie) return hand_over(lane);
  if (merit < choice.merit) return;

  choice.merit = merit;
  Solutions& chosen = arrays_->chosen;
  for (int j = 0; j < p_; ++j) {
    chosen.coef[j].of[lane] = trial.coef[j].of[lane];
    for (int c = j; c < p_; ++c) chosen.gram[j][c].of[lane] = trial.gram[j][c].of[lane];
  }
  for (const auto value : {&Solutions::sigma, &Solutions::omega, &Solutions::outliers,
                           &Solutions::outlier_weight, &Solutions::steps}) {
    (chosen.*value).of[lane] = (trial.*value).of[lane];
  }
}

double LaneSolver::score_trial(int lane) {
  const Solutions& trial = arrays_->trial;
  const Sample sample = workspace_.sample_of(lane);
  std::array<double, kMostCoefficients> coef{};
  sums_.resize(static_cast<Index>(p_) * p_);
  for (int j = 0; j < p_; ++j) {
    coef[j] = trial.coef[j].of[lane];
    for (int c = j; c < p_; ++c) sums_[(j * p_) + c] = trial.gram[j][c].of[lane];
  }
  gram_.factor(sums_.data(), p_, p_, 1, passes_.monitor());
  residuals_.resize(sample.rows.n);
  passes_.kernels().residuals(sample.rows, coef.data(), residuals_.data());
  const auto n = static_cast<double>(sample.count);
  const FitSize size{n, trial.omega.of[lane] * n, static_cast<double>(p_)};
  const double score =
      scorer_.of(residuals_.data(), trial.sigma.of[lane], size, sample.rows, gram_);
  Candidate& candidate = choices_[lane].scored.emplace_back();
  candidate.omega = trial.omega.of[lane];
  candidate.loss = -score;
  candidate.leverage_rows = scorer_.leverage_rows();
  return score;
}

bool LaneSolver::has_rival(int lane) {
  std::vector<Candidate>& scored = choices_[lane].scored;
  if (scored.size() < 2) return false;
  const Index chosen = choose_solution(scored, Search::careful, options_.min_omega);
  return find_rival(scored, chosen, options_.min_omega).has_value();
}

void LaneSolver::read_solution(int lane) {
  const Reports& reports = arrays_->reports;
  const Solutions& chosen = arrays_->chosen;
  const Basis& basis = workspace_.group().basis;
  const Data& data = workspace_.usable(lane);
  ReportedFit& solution = result_.solution;
  for (int j = 0; j < p_; ++j) {
    solution.params[j] = reports.params[j].of[lane];
    for (int c = j; c < p_; ++c)
      solution.cov_factor[(j * p_) + c] = reports.cov_factor[j][c].of[lane];
  }
  for (Index j = 0; j < data.k; ++j) solution.x_center[j] = basis.center[p_ - data.k + j].of[lane];
  solution.y_center = basis.center[p_].of[lane];
  solution.offset = reports.offset.of[lane];
  solution.sigma = reports.sigma.of[lane];
  solution.omega = chosen.omega.of[lane];
  solution.effect_norm = reports.effect_norm.of[lane];
  solution.n_iter = static_cast<int>(chosen.steps.of[lane]);
  result_.nobs = data.n;
  result_.outliers = static_cast<Index>(chosen.outliers.of[lane]);
  const double largest = choices_[lane].largest_omega;
  result_.largest_robust_omega =
      std::abs(largest - solution.omega) < kOmegaError && solution.omega < 1 ? solution.omega
                                                                             : largest;
}

const LaneFit* LaneSolver::result(int lane) {
  if (!holds(workspace_.group().sure, lane) || may_be_forced(lane)) return nullptr;
  read_solution(lane);
  const Data& data = workspace_.usable(lane);
  const ReportedFit& solution = result_.solution;
  // The general solver drops each solution that only interpolates replicates, a rival too.
  const bool is_rivalled = has_rival(lane);
  if ((is_rivalled || may_interpolate(data, result_.outliers, p_)) && replicates_.load(data, p_) &&
      (is_rivalled || replicates_.only_interpolates(solution))) {
    return nullptr;
  }
  if (!with_checks_) return &result_;

  Findings& findings = result_.findings = {};
  if (holds(equal_spread_, lane) && !data.weights && 1 - solution.omega <= kManyOutliers) {
    findings.add(Doubt::few_rows, data.n < kLeastRowsPerCoefficient * p_);
  } else {
    findings = checks_.run(data, solution, {});
  }
  findings.add(Doubt::other_solution, is_rivalled);
  return &result_;
}

}  // namespace nflp::detail::lanes
