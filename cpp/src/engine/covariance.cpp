#include "engine/covariance.hpp"

#include <array>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <vector>

#include "absorb/panel_sandwich.hpp"
#include "engine/absorbed_fitter.hpp"
#include "engine/resampling.hpp"
#include "serial/whitened.hpp"

namespace nflp::detail {

namespace {

// The keys of the data's rows, by their numbers in it.
std::vector<std::int64_t> keys_by_row(const Data& data, const KeyView& keys) {
  std::vector<std::int64_t> values(keys ? data.n : 0);
  for (Index i = 0; keys && i < data.n; ++i) values[i] = keys(data.source_row(i));
  return values;
}

}  // namespace

// The sandwich of the whitened rows allows for what rho leaves. It takes rho as known.
void Covariance::compute_whitened(const Data& data, const ClusterKeys& keys, const ReportedFit& fit,
                                  const CovRequest& request, SandwichResult& out) {
  WhitenedRows whitened;
  Data rows = whitened.build(data, fit.serial);
  Vector times(data.time ? data.n : 0);
  if (data.time) {
    data.gather(data.time, 0, 0, data.n, times.data());
    rows.time = ArrayView::of(times.data());
  }
  const std::array own{keys_by_row(data, keys[0]), keys_by_row(data, keys[1])};
  ClusterKeys views;
  for (std::size_t way = 0; way < own.size() && keys[way]; ++way) {
    views[way] = {reinterpret_cast<const char*>(own[way].data()), sizeof(std::int64_t)};
  }
  compute_independent(rows, views, whitened.solution(fit), request, out);
}

void Covariance::compute(const Data& data, const ClusterKeys& keys, const ReportedFit& fit,
                         const CovRequest& request, SandwichResult& out) {
  if (request.refits()) {
    if (fit.serial) {
      throw std::invalid_argument("ar cannot be combined with a jackknife or a bootstrap");
    }
    const auto sandwich = [&](const CovRequest& plain, SandwichResult& result) {
      compute_independent(data, keys, fit, plain, result);
    };
    return resampled_covariance(data, keys[0], fit, request, sandwich, threads_, monitor_, out);
  }
  if (fit.serial) return compute_whitened(data, keys, fit, request, out);
  compute_independent(data, keys, fit, request, out);
}

void Covariance::compute_independent(const Data& data, const ClusterKeys& keys,
                                     const ReportedFit& fit, const CovRequest& request,
                                     SandwichResult& out) {
  if (!data.factors) return dense_.compute(data, keys, fit, request, out);
  const bool has_spread = data.spread != SpreadKind::equal;
  const Vector weights = has_spread ? precision_weights(data, fit) : Vector();
  const Data weighted = has_spread ? data.with_weights(weights.data()) : data;
  std::vector<std::int64_t> rows;
  const char* impossible = "these data cannot have been fitted";
  if (list_keyed_rows(weighted, true, rows)) throw std::invalid_argument(impossible);
  const Factors factors(keys_of(data.factors), rows, monitor_);
  if (factors.n() == 0) throw std::invalid_argument(impossible);
  const Panel panel(weighted, factors, kernels_, monitor_, threads_);
  panel_sandwich(panel, fit, fit.absorbed.resid.data(), request, keys, out);
  if (!std::isnan(out.df)) return;  // the clusters or the periods decide it
  out.df = (fit.omega * static_cast<double>(panel.n())) - static_cast<double>(fit.absorbed.rank);
}

}  // namespace nflp::detail
