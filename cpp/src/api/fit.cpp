#include "nflp/fit.hpp"

#include <algorithm>
#include <utility>

#include "api/covariance.hpp"
#include "api/input.hpp"
#include "api/output.hpp"
#include "api/single.hpp"
#include "engine/covariance.hpp"
#include "kernels/dispatch.hpp"

namespace nflp::api {

SingleFit::SingleFit(const Dataset& data, const detail::Data& checked, const Options& options)
    : data_(checked),
      options_(options),
      request_(to_request(options)),
      clusters_(to_keys(data, checked.n, request_.type)),
      result_(detail::fit_single(checked, with_missing(options, Missing::raise), monitor_,
                                 detail::Method::nflp, !checked.factors)) {
  if (!result_.fault) return;
  const Index p = checked.factors ? result_.rank : checked.k + (options.intercept ? 1 : 0);
  refuse(result_.fault, checked, result_.nobs, p);
}

Solution SingleFit::publish(std::size_t number) {
  const detail::ReportedFit& found = result_.solutions[number];
  Solution solution;
  solution.params = found.params;
  solution.sigma = found.sigma;
  solution.omega = found.omega;
  solution.status = found.status;
  solution.n_iter = found.n_iter;
  solution.nobs = result_.nobs;
  solution.rank = result_.rank;
  solution.spread = to_public(found.spread, static_cast<Index>(result_.guarded_rows.size()));
  if (found.serial) add_serial(found.serial, solution);
  add_inference(found.cov_factor.data(), solution);
  // Lone rows are in nobs and in the rank, but not in omega.
  solution.df_resid += (1 - found.omega) * static_cast<double>(found.absorbed.lone_rows);
  solution.df_inference = solution.df_resid;

  const Index stored = detail::RowValues::stored(data_);
  detail::Vector rows(stored * data_.n);
  const detail::RowEvaluator evaluate(data_, found);
  for (Index i = 0; i < data_.n; ++i) evaluate(i).store(&rows[i], data_.n, stored);
  add_rows(rows.data(), data_, data_.n, solution);
  solution.n_outliers = std::count(solution.outliers.begin(), solution.outliers.end(), true);
  if (static_cast<Index>(number) == result_.chosen) solution.weak = result_.weak;

  if (request_.type != CovType::nonrobust) {
    detail::SandwichResult sandwich;
    request_.is_chosen = static_cast<Index>(number) == result_.chosen;
    detail::Covariance(detail::choose_kernels(), monitor_, options_.n_threads)
        .compute(data_, clusters_, found, request_, sandwich);
    require_possible(sandwich, result_.nobs);
    add_sandwich(sandwich, request_.type, solution);
  }
  const detail::Findings findings = result_.findings[number].value_or(detail::Findings());
  solution.doubts = detail::doubts_under(findings, request_.type, solution.cov_flags);
  return solution;
}

}  // namespace nflp::api

nflp::Fit nflp::fit(const Dataset& data, const Options& options) {
  const detail::Data checked = api::to_data(data);
  const Options expanded = options.expanded();
  api::SingleFit single(data, checked, expanded);
  const detail::FitResult& result = single.result();
  std::vector<Solution> solutions;
  solutions.reserve(result.solutions.size());
  for (std::size_t i = 0; i < result.solutions.size(); ++i) solutions.push_back(single.publish(i));
  const auto chosen = static_cast<std::size_t>(result.chosen);
  Solution best = solutions[chosen];
  return {std::move(best),
          std::move(solutions),
          chosen,
          result.weak,
          {result.guarded_rows.begin(), result.guarded_rows.end()}};
}
