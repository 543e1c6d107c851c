#include "nflp/absorb.hpp"

#include <cmath>
#include <string>
#include <utility>

#include "absorb/panel_sandwich.hpp"
#include "api/covariance.hpp"
#include "api/input.hpp"
#include "api/single.hpp"

namespace nflp {

AbsorbedFit fit_absorbed(const Dataset& data, const std::vector<Keys>& factors,
                         const Options& options) {
  detail::Data checked = api::to_data(data);
  detail::validate_absorbed(checked, api::to_request(options).type);
  const Index n = checked.n;
  const auto count = static_cast<Index>(factors.size());
  detail::validate_factor_count(count);
  std::vector<std::int64_t> keys;
  for (Index f = 0; f < count; ++f) {
    const std::string name = "factor " + std::to_string(f);
    const Keys& factor = factors[f];
    if (factor.size != n) api::fail(name, " has ", factor.size, " keys, but y has ", n, " rows");
    const detail::KeyView view = api::to_key_view(factor, name.c_str(), n);
    for (Index i = 0; i < n; ++i) keys.push_back(view(i));
  }
  constexpr Index kBytes = sizeof(std::int64_t);
  checked.factors = {reinterpret_cast<const char*>(keys.data()), kBytes, n * kBytes, count};
  if (!checked.unit && (checked.time || checked.is_autoregressive)) {
    checked.unit = {checked.factors.base, kBytes, 0, 1};
  }
  Options without_intercept = options.expanded();
  without_intercept.intercept = false;

  api::SingleFit single(data, checked, without_intercept);
  detail::FitResult& result = single.result();
  AbsorbedFit out;
  static_cast<Solution&>(out) = single.publish(result.chosen);
  detail::ReportedFit& found = result.solutions[result.chosen];
  for (Index f = 0; f < count; ++f) {
    detail::ReportedLevels::Factor& levels = result.levels.factors[f];
    out.fixed_effects.push_back(
        {std::move(levels.keys), std::move(found.absorbed.effects[f]), levels.singletons});
  }
  out.absorbed_rank = result.levels.rank;
  out.is_rank_exact = result.levels.is_rank_exact;
  out.n_parts = result.levels.parts;
  const double explained = found.effect_norm;
  const double share = explained / std::hypot(explained, out.sigma * std::sqrt(out.df_resid));
  out.rsquared_within = share * share;
  out.undecided_rows.assign(found.absorbed.undecided.begin(), found.absorbed.undecided.end());
  return out;
}

}  // namespace nflp
