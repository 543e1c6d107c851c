#include "output/reported_fit.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {
namespace {

// A row lies on an exact fit if its residual is within this many epsilons of the size of its
// terms. With less, rounding would make outliers; with more, real errors would be hidden.
constexpr double kRowRounding = 32;

}  // namespace

RowEvaluator::RowEvaluator(const Data& data, const ReportedFit& solution)
    : data_(data), solution_(solution), tail_(lookup_tail(solution.omega)) {}

RowValues RowEvaluator::operator()(Index row) const {
  RowValues values = as_independent(row);
  if (!solution_.serial || std::isnan(values.factor)) return values;
  values.std_resid = solution_.serial.std_resid[row];
  values.factor = solution_.serial.factor[row];
  values.normal_prob = solution_.sigma == 0 ? static_cast<double>(values.std_resid == 0)
                                            : std::exp(log_normal_prob(values.std_resid, tail_));
  return values;
}

RowValues RowEvaluator::as_independent(Index row) const {
  const Index source = data_.source_row(row);
  const double y = data_.y(source);
  const double weight = data_.weights ? data_.weights(source) : 1;
  if (std::isnan(y) || std::isnan(weight) || weight == 0) return {};
  if (const ReportedEffects& absorbed = solution_.absorbed; !absorbed.resid.empty()) {
    if (std::isnan(absorbed.resid[source])) return {};
    return complete(source, absorbed.resid[source], absorbed.fitted[source], 0);
  }

  const double* slopes = solution_.params.data() + (solution_.params.size() - data_.k);
  double resid = (y - solution_.y_center) - solution_.offset;
  double fitted = solution_.y_center + solution_.offset;
  double terms = std::abs(y);
  for (Index j = 0; j < data_.k; ++j) {
    const double x = data_.x(source, j);
    if (std::isnan(x)) return {};
    if (std::isnan(slopes[j])) continue;
    const double part = (x - solution_.x_center[j]) * slopes[j];
    resid -= part;
    fitted += part;
    terms += std::abs(x * slopes[j]);
  }
  if (std::isnan(resid)) resid = kInfinity;  // terms of both signs overflowed
  return complete(source, resid, fitted, terms);
}

// `terms` is the size of those that the residual was made of.
RowValues RowEvaluator::complete(Index source, double resid, double fitted, double terms) const {
  const double weight = data_.weights ? data_.weights(source) : 1;
  const bool is_equal = data_.spread == SpreadKind::equal;
  const double factor = is_equal ? 1 : solution_.spread.factor(data_, source, fitted);
  if (std::isnan(factor)) return {};
  const double root = is_equal ? std::sqrt(weight) : std::sqrt(weight) / factor;
  const double precision = is_equal ? weight : root * root;
  if (solution_.sigma == 0) {
    const double rounding = (solution_.rounding / root) + (kRowRounding * kEpsilon * terms);
    if (std::isfinite(resid) && std::abs(resid) <= rounding) return {0, 0, 1, factor, precision};
    return {resid, std::copysign(kInfinity, resid), 0, factor, precision};
  }
  const double standardized = resid / solution_.sigma * root;
  const double log_prob = log_normal_prob(standardized, tail_);
  return {resid, standardized, log_prob == 0 ? 1 : std::exp(log_prob), factor, precision};
}

Vector weights_by_source(const Data& data) {
  std::vector<std::int64_t> usable;
  list_usable_rows(data, true, usable);
  Vector weights(data.n, 0.0);
  for (const std::int64_t row : usable) weights[row] = data.weights ? data.weights(row) : 1;
  return weights;
}

Vector precision_weights(const Data& data, const ReportedFit& solution) {
  const RowEvaluator evaluate(data, solution);
  Vector weights(data.n);
  for (Index i = 0; i < data.n; ++i) weights[i] = std::max(0.0, evaluate(i).weight);  // not NaN
  return weights;
}

}  // namespace nflp::detail
