#include "engine/sample_choice.hpp"

#include <stdexcept>
#include <utility>

#include "engine/dense_fitter.hpp"
#include "kernels/dispatch.hpp"

namespace nflp::detail {

void choose_on_sample(const Data& sample, const Options& options, Monitor& monitor,
                      FitResult& result) {
  Passes passes(choose_kernels(), monitor, options.n_threads);
  DenseFitter fitter(options, passes);
  const Vector weights = precision_weights(sample, result.solutions.at(0));
  if (fitter.load(sample.spread == SpreadKind::equal ? sample
                                                     : sample.with_weights(weights.data()))) {
    throw std::invalid_argument("these data cannot have been fitted");
  }
  for (Candidate& candidate : result.candidates) {
    if (!candidate.is_exact) fitter.judge(result.solutions[candidate.source], candidate);
  }
  result.chosen = choose_solution(result.candidates, options.search, options.min_omega);

  std::vector<ReportedFit> listed;
  listed.reserve(result.candidates.size());
  for (const Candidate& candidate : result.candidates) {
    listed.push_back(std::move(result.solutions[candidate.source]));
  }
  result.solutions = std::move(listed);
  const ReportedFit& chosen = result.solutions[result.chosen];
  if (chosen.omega == 1 || chosen.sigma == 0) result.weak.assign(result.weak.size(), false);
  result.findings.resize(result.solutions.size());
  Findings& findings = result.findings[result.chosen].emplace(fitter.check(sample, chosen));
  add_doubts_of_choice(result.candidates, result.chosen, result.weak, !result.guarded_rows.empty(),
                       options.min_omega, result.nobs, result.rank, findings);
}

}  // namespace nflp::detail
