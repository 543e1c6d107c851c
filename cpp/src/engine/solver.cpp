#include "engine/solver.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "absorb/dummies.hpp"
#include "engine/absorbed_fitter.hpp"
#include "engine/dense_fitter.hpp"
#include "engine/serial_search.hpp"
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

  Fault load(const Data& data);
  void solve_as_independent();
  void solve_as_autoregressive(SerialSearch& serial);
  void search();
  void solve_with_spread();
  void solve_through_dummies();
  void finish(const Data& data, const std::vector<ReportedFit>& starts);
  [[nodiscard]] bool has_spread() const { return given_.spread != SpreadKind::equal; }
  [[nodiscard]] const ReportedFit* for_fitter(const ReportedFit* last_written) const {
    return is_autoregressive_ ? &whitened_ : last_written;
  }

  const Options& options_;
  Method method_;
  int threads_;
  Passes passes_;
  DenseFitter dense_;
  std::unique_ptr<AbsorbedFitter> absorbed_;     // null until it is needed
  std::unique_ptr<SpreadSearch> spread_search_;  // likewise
  std::unique_ptr<SerialSearch> serial_search_;  // likewise
  bool is_autoregressive_ = false;
  Fitter* fitter_ = &dense_;
  // The caller's rows, and the usable ones. A model of the spread loads others into the fitter.
  // Under autoregressive errors, the whitened rows take the place of the caller's.
  Data given_, usable_;

  std::vector<Candidate> candidates_;
  Index chosen_ = 0;
  FoundSpread spread_;
  std::vector<ReportedFit> starts_;
  Vector weights_;
  ReportedFit whitened_;  // the solution last written, as one of the whitened rows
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
  parts.is_autoregressive_ = data.is_autoregressive;
  const Fault fault = parts.load(data);
  const bool has_series = data.is_autoregressive || (data.time && data.unit);
  if (fault || !has_series) return fault;
  if (!parts.serial_search_) {
    parts.serial_search_ = std::make_unique<SerialSearch>(parts.passes_, parts.options_);
  }
  return parts.serial_search_->load(data, *parts.fitter_);
}

Fault Solver::Parts::load(const Data& data) {
  Fitter* fitter = data.factors ? static_cast<Fitter*>(absorbed_.get()) : &dense_;
  if (std::exchange(fitter_, fitter) != fitter) spread_search_.reset();
  const Fault fault = fitter->load(data);
  given_ = data;
  usable_ = data.factors ? data : dense_.problem().data();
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
  parts_->solve_as_independent();
  if (parts_->is_autoregressive_) parts_->solve_as_autoregressive(*parts_->serial_search_);
}

void Solver::Parts::solve_as_independent() {
  spread_ = {};
  if (given_.factors && options_.starts.empty() && Dummies::suits(absorbed_->panel())) {
    return solve_through_dummies();
  }
  if (has_spread()) return solve_with_spread();
  search();
}

void Solver::Parts::solve_as_autoregressive(SerialSearch& serial) {
  fitter_->write(candidates_[chosen_], whitened_);
  serial.start(whitened_);
  for (bool goes_on = true; goes_on; goes_on = serial.improve(whitened_)) {
    if (load(serial.rows())) throw std::runtime_error("the whitened rows leave nothing to fit");
    solve_as_independent();
    fitter_->write(candidates_[chosen_], whitened_);
  }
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
  Parts& parts = *parts_;
  out.serial = {};
  parts.fitter_->write(parts.candidates_[number], out);
  if (parts.is_autoregressive_) {
    parts.whitened_ = out;
    parts.serial_search_->restore(out);
  }
  if (!parts.has_spread()) return;
  out.spread = parts.spread_.spread;
  if (number != parts.chosen_ || parts.candidates_[number].is_exact) return;
  out.n_iter = std::max(out.n_iter, parts.spread_.steps);
  if (!parts.spread_.converged) out.status = out.status | Status::not_converged;
}

Index Solver::count_outliers(Index number, const ReportedFit& solution) {
  return parts_->fitter_->count_outliers(parts_->candidates_[number],
                                         *parts_->for_fitter(&solution));
}

std::vector<bool> Solver::weak_coefficients(const ReportedFit& solution) {
  return parts_->fitter_->weak_coefficients(parts_->candidates_[chosen()],
                                            *parts_->for_fitter(&solution));
}

Findings Solver::check_other(const ReportedFit& solution) {
  if (parts_->method_ != Method::nflp) return {};
  return parts_->fitter_->check(parts_->usable_, *parts_->for_fitter(&solution));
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
    } else if (checks_all || data.is_autoregressive) {
      result.findings[number] = solver.check_other(solution);
    }
  }
  return result;
}

}  // namespace nflp::detail
