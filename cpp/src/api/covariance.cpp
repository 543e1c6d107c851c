#include "api/covariance.hpp"

#include <cmath>

#include "api/input.hpp"
#include "api/output.hpp"

namespace nflp::api {

detail::KeyView to_key_view(const Keys& keys, const char* name, Index n) {
  if (keys.data == nullptr && keys.size == 0) return {};
  if (keys.size != n) fail(name, " has ", keys.size, " keys, but y has ", n, " rows");
  if (keys.data == nullptr) fail(name, " has ", keys.size, " keys, but no data");
  constexpr Index kBytes = sizeof(*keys.data);
  return {reinterpret_cast<const char*>(keys.data), keys.stride * kBytes};
}

detail::CovRequest to_request(const Options& options) {
  if (options.cov_type > CovType::bootstrap) fail("cov_type is unknown");
  if (options.maxlags && options.cov_type != CovType::hac) fail("maxlags needs CovType::hac");
  if (options.maxlags.value_or(0) < 0) fail("maxlags must not be negative");
  if (options.n_resamples && options.cov_type != CovType::bootstrap) {
    fail("n_resamples needs CovType::bootstrap");
  }
  detail::CovRequest request{options.cov_type, options.maxlags.value_or(-1)};
  request.options = &options;
  return request;
}

detail::ClusterKeys to_keys(const Dataset& given, Index n, CovType type) {
  const detail::ClusterKeys keys{to_key_view(given.cluster, "cluster", n),
                                 to_key_view(given.second_cluster, "second_cluster", n)};
  if (given.time.rows > 0 && given.ar == 0 && type != CovType::hac) {
    fail("time needs ar or CovType::hac");
  }
  const bool refits = detail::CovRequest{type}.refits();
  if (refits && keys[1]) fail("second_cluster cannot be combined with a jackknife or a bootstrap");
  if (type != CovType::cluster && !refits && (keys[0] || keys[1])) {
    fail("cluster keys need CovType::cluster, jackknife or bootstrap");
  }
  if (type == CovType::cluster && !keys[0] && n > 0) {
    fail("CovType::cluster needs the keys in Dataset::cluster");
  }
  return keys;
}

void require_possible(const detail::SandwichResult& result, Index nobs) {
  if (has(result.flags, CovFlags::one_cluster)) {
    fail(result.n_clusters[0] == 1 ? "cluster" : "second_cluster",
         " puts all the rows used in one cluster; a covariance needs at least two");
  }
  if (has(result.flags, CovFlags::too_many_lags)) {
    fail("maxlags is ", result.maxlags, ", but must be less than the ", nobs,
         " rows used, and than the number of their times");
  }
}

void add_sandwich(const detail::SandwichResult& result, CovType type, Solution& solution) {
  solution.cov_type = type;
  solution.cov_flags = result.flags;
  solution.df_inference = result.df;
  solution.n_clusters = result.n_clusters;
  solution.maxlags = result.maxlags;
  set_covariance(result.factor, result.untrusted, solution);
}

}  // namespace nflp::api
