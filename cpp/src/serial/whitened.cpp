#include "serial/whitened.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/memory.hpp"

namespace nflp::detail {

const Data& WhitenedRows::build(const Data& given, const ReportedSerial& serial,
                                const Vector& effects) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  const Index n = given.n;
  const Index k = given.k;
  require_memory(n, k + 2);
  values_.assign(n * (k + 2), 0.0);
  for (Index i = 0; i < n; ++i) {
    if (std::isnan(serial.factor[i])) continue;
    const Index previous = serial.previous[i] < 0 ? i : static_cast<Index>(serial.previous[i]);
    const Index source = given.source_row(i);
    const Index earlier = given.source_row(previous);
    const double rest = 1 - serial.carry[i];
    const double gain = serial.carry[i] / rest;
    const auto whiten = [&](double value, double change) {  // a gross outlier may overflow
      return gain == 0 ? value : std::clamp(value + (gain * change), -kLargest, kLargest);
    };
    for (Index j = 0; j < k; ++j) {
      const double x = given.x(source, j);
      values_[(j * n) + i] = whiten(x, x - given.x(earlier, j));
    }
    const double moved = effects.empty() ? 0 : effects[i] - effects[previous];
    values_[(k * n) + i] = whiten(given.y(source), given.y(source) - given.y(earlier) - moved);
    const double root = rest / serial.factor[i];
    values_[((k + 1) * n) + i] = (given.weights ? given.weights(source) : 1) * root * root;
  }
  data_ = {ArrayView::of(values_.data(), n), ArrayView::of(&values_[k * n]),
           ArrayView::of(&values_[(k + 1) * n]), n, k};
  data_.is_overwritten = true;
  data_.factors = given.factors;
  epsilons_.resize(k);
  for (Index j = 0; j < k; ++j) epsilons_[j] = given.coarse_epsilon(j);
  data_.x_epsilon = ArrayView::of(epsilons_.data());
  return data_;
}

ReportedFit WhitenedRows::solution(const ReportedFit& fit) const {
  ReportedFit out = fit;
  out.serial = {};
  for (Index i = 0; data_.factors && fit.sigma > 0 && i < data_.n; ++i) {
    const double sigma = std::copysign(fit.sigma, 1 - fit.serial.carry[i]);
    out.absorbed.resid[i] = fit.serial.std_resid[i] * sigma / std::sqrt(data_.weights(i));
  }
  return out;
}

}  // namespace nflp::detail
