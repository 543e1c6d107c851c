#include "absorb/dummies.hpp"

#include <algorithm>
#include <cmath>

namespace nflp::detail {
namespace {

// The search on the dummies takes about n p² steps, and this many take a few tenths of a second.
constexpr double kMostDummyWork = 1e8;
// A dummy cannot tell which row of a pair to keep, and the search on differences need not.
constexpr double kLeastRowsPerDummy = 2.5;

}  // namespace

bool Dummies::suits(const Panel& panel) {
  const Factors& factors = panel.factors();
  Index columns = panel.k();
  for (const Factor& factor : factors.all()) {
    for (Index l = 0; l < factor.size(); ++l) columns += factor.rows_in(l) > 0 ? 1 : 0;
  }
  const auto p = static_cast<double>(columns);
  const auto n = static_cast<double>(panel.n());
  return n * p * p <= kMostDummyWork && n >= kLeastRowsPerDummy * p;
}

Dummies::Dummies(const Data& source, const Panel& panel, const std::vector<Index>& estimable)
    : factors_(panel.factors()),
      k_(panel.k()),
      columns_(factors_.levels(), -1),
      rows_(factors_.sources()),
      data_(source) {
  for (const Factor& factor : factors_.all()) {
    bool is_first = true;
    for (Index l = 0; l < factor.size(); ++l) {
      if (factor.rows_in(l) == 0) continue;
      if (!is_first) columns_[factor.first + l] = data_.k++;
      is_first = false;
    }
  }
  const Index stride = source.n;
  require_memory(stride, data_.k);
  x_.assign(stride * data_.k, 0.0);
  epsilons_.assign(data_.k, 0.0);
  for (const Index j : estimable) {
    source.gather(source.x, j, 0, source.n, &x_[j * stride]);
    epsilons_[j] = source.coarse_epsilon(j);
  }
  for (const Factor& factor : factors_.all()) {
    for (Index i = 0; i < panel.n(); ++i) {
      const Index column = columns_[factor.level[i]];
      if (column >= 0) x_[(column * stride) + rows_[i]] = 1;
    }
  }
  std::sort(rows_.begin(), rows_.end());
  data_.x = ArrayView::of(x_.data(), stride);
  data_.x_epsilon = ArrayView::of(epsilons_.data());
  data_.factors = {};
  data_.order = rows_.data();
  data_.n = panel.n();
}

ReportedFit Dummies::as_absorbed(const ReportedFit& fit) const {
  ReportedFit out;
  out.params.assign(fit.params.begin() + 1, fit.params.begin() + 1 + k_);
  out.sigma = fit.sigma;
  out.omega = fit.omega;
  for (const Factor& factor : factors_.all()) {
    const double constant = out.absorbed.effects.empty() ? fit.params[0] : 0;
    Vector& effects = out.absorbed.effects.emplace_back(factor.size(), constant);
    for (Index l = 0; l < factor.size(); ++l) {
      const Index column = columns_[factor.first + l];
      if (column >= 0 && !std::isnan(fit.params[column + 1])) effects[l] += fit.params[column + 1];
    }
  }
  return out;
}

}  // namespace nflp::detail
