#include "output/checked_rows.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "base/random.hpp"
#include "problem/predictors.hpp"

namespace nflp::detail {
namespace {

// The checks take half the rows that the search may, but at least this many. On so many, any trend
// that is large enough to count is plain. More would only take longer.
constexpr Index kLeastCheckedRows = 1000;

Index checked_rows(Index n, Index p) {
  const Index enough = std::max(kLeastCheckedRows, search_rows(n, p) / 2);
  return repays_sampling(n, enough) ? enough : n;
}

}  // namespace

void CheckedRows::load(const Data& data, const ReportedFit& fit, Index rank,
                       const std::vector<Index>& rare) {
  data_ = data;
  if (checked_rows(data.n, rank) < data.n) draw(rank, rare);
  evaluate(fit);
  const Index n = data_.n;
  order_.resize(n);
  for (Vector* values : {&resid_, &fitted_, &outliers_}) values->resize(n);
  const double cutoff = fit.omega < 1 ? outlier_cutoff(lookup_tail(fit.omega)) : kInfinity;
  Index placed = 0;
  for (Index i = 0; i < n; ++i) {
    const double r = std::isnan(drawn_resid_[i]) ? kInfinity : drawn_resid_[i];  // from overflow
    const Index place = std::abs(r) < kGrossResidual ? placed++ : n - 1 - (i - placed);
    order_[place] = data_.source_row(i);
    resid_[place] = r;
    fitted_[place] = drawn_fitted_[i];
    outliers_[place] = std::abs(r) > cutoff ? 1 : 0;
  }
  not_gross_ = placed;
  data_.order = order_.data();
}

void CheckedRows::draw(Index rank, const std::vector<Index>& rare) {
  order_.resize(checked_rows(data_.n, rank));
  Random(0).in_slices(static_cast<Index>(order_.size()), data_.n, order_.data());
  drawn_.clear();
  std::set_union(order_.begin(), order_.end(), rare.begin(), rare.end(),
                 std::back_inserter(drawn_));
  for (std::int64_t& row : drawn_) row = data_.source_row(static_cast<Index>(row));
  data_.order = drawn_.data();
  data_.n = static_cast<Index>(drawn_.size());
}

// Column by column, which takes a fraction of the time of a RowEvaluator.
void CheckedRows::evaluate(const ReportedFit& fit) {
  const Index n = data_.n;
  column_.resize(n);
  drawn_resid_.resize(n);
  drawn_fitted_.assign(n, fit.offset);
  const double* slopes = fit.params.data() + (fit.params.size() - data_.k);
  for (Index j = 0; j < data_.k; ++j) {
    const double slope = slopes[j];
    const double center = fit.x_center[j];
    if (std::isnan(slope)) continue;
    data_.gather(data_.x, j, 0, n, column_.data());
    for (Index i = 0; i < n; ++i) drawn_fitted_[i] += (column_[i] - center) * slope;
  }
  data_.gather(data_.y, 0, 0, n, column_.data());
  const double center = fit.y_center;
  const double sigma = fit.sigma;
  for (Index i = 0; i < n; ++i) drawn_resid_[i] = (column_[i] - center - drawn_fitted_[i]) / sigma;
  if (data_.weights) {
    data_.gather(data_.weights, 0, 0, n, column_.data());
    for (Index i = 0; i < n; ++i) drawn_resid_[i] *= std::sqrt(column_[i]);
  }
  for (Index i = 0; data_.spread != SpreadKind::equal && i < n; ++i) {
    drawn_resid_[i] /= fit.spread.factor(data_, data_.source_row(i), center + drawn_fitted_[i]);
  }
}

}  // namespace nflp::detail
