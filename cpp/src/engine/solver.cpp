#include "engine/solver.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "absorb/dummies.hpp"
#include "engine/absorbed_fitter.hpp"
#include "engine/dense_fitter.hpp"
#include "engine/spread_search.hpp"
#include "kernels/dispatch.hpp"

namespace nflp::detail {

class Solver::Parts {
 public:
  Parts(const Options& options, const Kernels& kernels, Monitor& monitor, int threads,
        Method method)
      : options_(options),
        method_(method),
        threads_(threads),
        passes_(kernels, monitor, threads),
        dense_(options, passes_, method) {}

 private:
  friend class Solver;

  void search();
  void solve_with_spread();
  void solve_through_dummies();
  void finish(const Data& data, const std::vector<ReportedFit>& starts);
  [[nodiscard]] bool has_spread() const { return given_.spread != SpreadKind::equal; }

  const Options& options_;
  Method method_;
  int threads_;
  Passes passes_;
  DenseFitter dense_;
  std::unique_ptr<AbsorbedFitter> absorbed_;     // null until it is needed
  std::unique_ptr<SpreadSearch> spread_search_;  // likewise
  Fitter* fitter_ = &dense_;
  // The caller's rows, and the usable ones. A model of the spread loads others into the fitter.
  Data given_, usable_;

  std::vector<Candidate> candidates_;
  Index chosen_ = 0;
  FoundSpread spread_;
  std::vector<ReportedFit> starts_;
  Vector weights_;
};

Solver::Solver(const Options& options, const Kernels& kernels, Monitor& monitor, int threads,
               Method method)
    : parts_(std::make_unique<Parts>(options, kernels, monitor, threads, method)) {}

Solver::~Solver() = default;

Fault Solver::load(const Data& data) {
  Parts& parts = *parts_;
  validate_model(data, parts.method_);
  if (data.factors && !parts.absorbed_) {
    parts.absorbed_ =
        std::make_unique<AbsorbedFitter>(parts.options_, parts.passes_, parts.threads_);
  }
  Fitter* fitter = data.factors ? static_cast<Fitter*>(parts.absorbed_.get()) : &parts.dense_;
  if (std::exchange(parts.fitter_, fitter) != fitter) parts.spread_search_.reset();
  const Fault fault = fitter->load(data);
  parts.given_ = data;
  parts.usable_ = data.factors ? data : parts.dense_.problem().data();
  return fault;
}

Index Solver::usable_rows() const { return parts_->fitter_->nobs(); }
Index Solver::rank() const { return parts_->fitter_->rank(); }
const Predictors& Solver::predictors() const { return parts_->dense_.problem().predictors(); }
void Solver::describe_levels(ReportedLevels& out) const { parts_->absorbed_->describe_levels(out); }
const std::vector<Candidate>& Solver::candidates() const { return parts_->candidates_; }
Index Solver::chosen() const { return parts_->chosen_; }
const std::vector<std::int64_t>& Solver::guarded_rows() const {
  return parts_->spread_.guarded_rows;
}

double Solver::largest_robust_omega() const {
  return solutions() > 1 ? parts_->candidates_[solutions() - 2].omega : kNaN;
}

void Solver::solve() {
  Parts& parts = *parts_;
  parts.spread_ = {};
  if (parts.given_.factors && parts.options_.starts.empty() &&
      Dummies::suits(parts.absorbed_->panel())) {
    return parts.solve_through_dummies();
  }
  if (parts.has_spread()) return parts.solve_with_spread();
  parts.search();
}

void Solver::Parts::search() {
  fitter_->search(candidates_);
  chosen_ = choose_solution(candidates_, options_.search, options_.min_omega);
}

void Solver::Parts::solve_with_spread() {
  if (!spread_search_) spread_search_ = std::make_unique<SpreadSearch>(*fitter_, passes_, options_);
  if (!spread_search_->prepare(spread_)) {
    search();
    if (!spread_search_->has_terms() || candidates_[chosen_].is_exact) return;
  }
  finish(spread_search_->solve(given_, spread_, starts_), starts_);
}

// The search on the dummies sees more than that on differences, and a small panel can afford it.
void Solver::Parts::solve_through_dummies() {
  const Dummies dummies(given_, absorbed_->panel(), absorbed_->estimable());
  Options options = options_;
  options.intercept = true;
  options.n_threads = threads_;
  const FitResult found = fit_single(dummies.data(), options, passes_.monitor());
  if (found.fault) throw std::runtime_error("the dummies leave nothing to fit");
  const ReportedFit& best = found.solutions[found.chosen];
  if (best.sigma == 0 && !has_spread()) {  // any row of a level makes it exact; most should
    search();
    if (candidates_[chosen_].is_exact) return;
  }
  starts_.assign(1, dummies.as_absorbed(best));
  for (const ReportedFit& other : found.solutions) {
    if (&other != &best) starts_.push_back(dummies.as_absorbed(other));
  }
  if (!has_spread()) {
    finish(given_, starts_);
    for (const Candidate& known : found.candidates) {
      const Index same = keep_choice(candidates_, known.omega, 0);
      candidates_[same].leverage_rows = known.leverage_rows;
    }
    return;
  }
  spread_ = {best.spread, found.guarded_rows, best.n_iter,
             !has(best.status, Status::not_converged)};
  weights_ = weights_by_source(given_);
  const RowEvaluator evaluate(dummies.data(), best);
  for (Index i = 0; i < dummies.data().n; ++i) {
    weights_[dummies.data().source_row(i)] = evaluate(i).weight;
  }
  finish(given_.with_weights(weights_.data()), starts_);
}

// The first start is the choice of a search on another form of the model. A spread is loaded as
// precision weights, so the result solves the paper's equations for them, and is like any other.
void Solver::Parts::finish(const Data& data, const std::vector<ReportedFit>& starts) {
  if (has_spread() && fitter_->load(data)) {
    throw std::runtime_error("the weights of the spread leave nothing to fit");
  }
  fitter_->refine(starts, candidates_);
  chosen_ = keep_choice(candidates_, starts[0].omega, options_.min_omega);
  if (!has_spread()) return;
  // The paper's rule would prefer a smaller omega. But these weights are not that solution's own.
  const auto is_allowed = [&](const Candidate& other) { return other.omega > options_.min_omega; };
  const auto chosen = candidates_.begin() + chosen_;
  const auto first = std::find_if(candidates_.begin(), chosen, is_allowed);
  chosen_ = first - candidates_.begin();
  candidates_.erase(first, chosen);
}

void Solver::write(Index number, ReportedFit& out) {
  const Parts& parts = *parts_;
  parts.fitter_->write(parts.candidates_[number], out);
  if (!parts.has_spread()) return;
  out.spread = parts.spread_.spread;
  if (number != parts.chosen_ || parts.candidates_[number].is_exact) return;
  out.n_iter = std::max(out.n_iter, parts.spread_.steps);
  if (!parts.spread_.converged) out.status = out.status | Status::not_converged;
}

Index Solver::count_outliers(Index number, const ReportedFit& solution) {
  return parts_->fitter_->count_outliers(parts_->candidates_[number], solution);
}

std::vector<bool> Solver::weak_coefficients(const ReportedFit& solution) {
  return parts_->fitter_->weak_coefficients(parts_->candidates_[chosen()], solution);
}

Findings Solver::check_other(const ReportedFit& solution) {
  if (parts_->method_ != Method::nflp) return {};
  return parts_->fitter_->check(parts_->usable_, solution);
}

Findings Solver::check(const ReportedFit& solution, const std::vector<bool>& weak) {
  if (parts_->method_ != Method::nflp) return {};
  Findings findings = check_other(solution);
  add_doubts_of_choice(candidates(), chosen(), weak, !guarded_rows().empty(),
                       parts_->options_.min_omega, usable_rows(), rank(), findings);
  return findings;
}

void add_doubts_of_choice(const std::vector<Candidate>& candidates, Index chosen,
                          const std::vector<bool>& weak, bool is_guarded, double min_omega,
                          Index nobs, Index rank, Findings& findings) {
  findings.add(Doubt::weak_coefficients, std::find(weak.begin(), weak.end(), true) != weak.end());
  findings.add(Doubt::weak_spread, is_guarded);
  findings.add(Doubt::other_solution, find_rival(candidates, chosen, min_omega).has_value());
  if (candidates.size() < 2) return;
  const Candidate& robust = candidates.end()[-2];
  findings.add(Doubt::forced_ols, is_forced_ols(robust.omega, min_omega, nobs, rank));
}

FitResult fit_single(const Data& data, const Options& options, Monitor& monitor, Method method,
                     bool checks_all) {
  validate(options, data.n, data.k);
  Solver solver(options, choose_kernels(), monitor, options.n_threads, method);
  FitResult result;
  result.fault = solver.load(data);
  result.nobs = solver.usable_rows();
  if (data.factors || !result.fault) result.rank = solver.rank();
  if (result.fault) return result;
  if (data.factors) solver.describe_levels(result.levels);
  solver.solve();
  result.candidates = solver.candidates();
  result.chosen = solver.chosen();
  result.rival = find_rival(result.candidates, result.chosen, options.min_omega);
  result.guarded_rows = solver.guarded_rows();
  result.solutions.resize(solver.solutions());
  result.findings.resize(solver.solutions());
  for (Index number = 0; number < solver.solutions(); ++number) {
    ReportedFit& solution = result.solutions[number];
    solver.write(number, solution);
    if (number == result.chosen) {
      result.weak = solver.weak_coefficients(solution);
      const Findings& findings =
          result.findings[number].emplace(solver.check(solution, result.weak));
      if (has(findings.doubts, Doubt::many_outliers) && solution.sigma > 0) {
        result.n_outliers = solver.count_outliers(number, solution);
      }
    } else if (checks_all) {
      result.findings[number] = solver.check_other(solution);
    }
  }
  return result;
}

}  // namespace nflp::detail
