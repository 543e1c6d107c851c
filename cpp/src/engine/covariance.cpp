#include "engine/covariance.hpp"

#include <stdexcept>

#include "absorb/panel_sandwich.hpp"
#include "engine/absorbed_fitter.hpp"

namespace nflp::detail {

void Covariance::compute(const Data& data, const ClusterKeys& keys, const ReportedFit& fit,
                         const CovRequest& request, SandwichResult& out) {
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
  panel_sandwich(panel, fit, fit.absorbed.resid.data(), request.type, keys, out);
  if (request.type == CovType::cluster) return;
  out.df = (fit.omega * static_cast<double>(panel.n())) - static_cast<double>(fit.absorbed.rank);
}

}  // namespace nflp::detail
