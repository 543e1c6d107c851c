#include "problem/problem.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "base/random.hpp"

namespace nflp::detail {
namespace {

// The error of the arithmetic on a working value, in epsilons. With less, exact fits would be
// missed; with more, small real errors would pass for rounding.
constexpr double kArithmeticError = 16;
// The square of any scale above this is far from underflow.
constexpr double kLeastNoiseFloor = 1e-140;
// A noise floor above this, in units of the spread of y, is no longer negligible beside real
// errors.
constexpr double kMostHarmlessNoise = 1e-4;

bool same_predictors(const Data& a, const Data& b) {
  return a.x == b.x && a.weights == b.weights && a.n == b.n && a.order == b.order &&
         a.x_epsilon == b.x_epsilon && !b.is_overwritten;
}

}  // namespace

Fault Problem::load(const Data& data, const Options& options, Passes& passes) {
  const Index p = data.k + (options.intercept ? 1 : 0);
  data_ = data;
  if (p == 0) return {Fault::Kind::no_columns};
  if (data.n * p > checked_values_) {
    require_memory(data.n, p);
    checked_values_ = data.n * p;
  }
  if (data.n <= p || !has_plain_response(data) ||
      !load_predictors(data, options.intercept, passes)) {
    const Fault fault = list_usable_rows(data, options.missing == Missing::drop, usable_rows_);
    if (fault) return fault;
    data_.n = static_cast<Index>(usable_rows_.size());
    data_.order = usable_rows_.data();
    if (data_.n <= p) return {Fault::Kind::too_few_rows};
    if (!partial_.build(data_, options.intercept, passes)) return {Fault::Kind::x};
    predictors_ = &partial_;
  }
  if (predictors_->rank() == 0) return {Fault::Kind::no_columns};
  load_response(passes);
  return {};
}

bool Problem::load_predictors(const Data& data, bool intercept, Passes& passes) {
  if (!whole_is_built_ || !same_predictors(data, whole_.data())) {
    whole_is_built_ = whole_.build(data, intercept, passes);
  }
  predictors_ = &whole_;
  if (!whole_is_built_ && data.n > ColumnSummarizer::kRows) whole_ = {};  // partial_ needs the room
  return whole_is_built_;
}

void Problem::load_response(Passes& passes) {
  const Predictors& predictors = *predictors_;
  y_units_ = Units::from(summarizer_.measure(data_, data_.y, 0, !predictors.intercept()),
                         predictors.intercept());
  y_.reserve(padded(n()));
  passes.sum_blocks(predictors.stored_basis(), 1, sums_, [&](const Block& block, double* limited) {
    double* y = y_.data() + block.first;
    const Index count = std::min(block.rows.n, n() - block.first);
    data_.gather(data_.y, 0, block.first, count, y);
    std::fill(y + count, y + block.rows.n, y_units_.center);
    const double* roots =
        predictors.roots() == nullptr ? nullptr : predictors.roots() + block.first;
    const double largest = passes.kernels().standardize(y, block.rows.n, y_units_.center,
                                                        y_units_.scale, roots, kWorkingLimit);
    if (largest >= kWorkingLimit) ++*limited;
  });
  y_is_limited_ = sums_[0] > 0;

  // A raw value carries an error relative to its distance from 0, and the arithmetic a larger
  // one relative to its distance from the centre.
  const Index p = predictors.rank();
  rounding_.assign(p, 0.0);
  for (Index j = 0; j < p; ++j) {
    const Units& units = predictors.units(predictors.columns().kept[j]);
    const double error = kEpsilon * (kArithmeticError + std::abs(units.center * units.scale));
    for (Index a = j; a < p; ++a)
      rounding_[a] += error * std::abs(predictors.inverse()[(j * p) + a]);
  }
}

Sample Problem::all() const {
  RowView rows = predictors_->basis();
  rows.y = y_.data();
  return {rows, n(), nullptr, 1};
}

Sample Problem::all_in_blocks() const {
  RowView rows = predictors_->stored_basis();
  rows.y = y_.data();
  return {rows, n(), nullptr, 1, predictors_};
}

double Problem::noise_floor(const Vector& coef) const {
  double floor = (kEpsilon * std::abs(y_units_.center * y_units_.scale)) + kLeastNoiseFloor;
  for (std::size_t a = 0; a < coef.size(); ++a) floor += rounding_[a] * std::abs(coef[a]);
  return floor;
}

bool Problem::rounding_hides_rows(const Vector& coef) const {
  return norm(coef) > kExtremeResponse && noise_floor(coef) > kMostHarmlessNoise;
}

void Problem::convert(const Start& start, Estimate& out) const {
  const Predictors& predictors = *predictors_;
  const auto raw = [&](Index j) { return std::isnan(start.params[j]) ? 0 : start.params[j]; };
  const auto working = [&](Index j) { return raw(j) * y_units_.scale / predictors.units(j).scale; };
  out.coef.clear();
  for (const Index j : predictors.columns().kept) out.coef.push_back(working(j));
  if (predictors.intercept()) {
    double offset = raw(0) - y_units_.center;
    for (Index j = 1; j < predictors.size(); ++j) offset += raw(j) * predictors.units(j).center;
    out.coef[0] = offset * y_units_.scale;
  }
  for (const Alias& alias : predictors.columns().aliases) {
    for (std::size_t a = 0; a < alias.coefficients.size(); ++a) {
      out.coef[a] += alias.coefficients[a] * working(alias.column);
    }
  }
  multiply_upper(predictors.upper(), predictors.rank(), out.coef.data());
  out.sigma = start.sigma * y_units_.scale * predictors.root_scale();
  out.omega = start.omega;
}

const Sample& Subsample::draw(const Sample& from, Index size, const std::vector<Index>& extra,
                              std::uint64_t seed) {
  drawn_.resize(size);
  Random(seed).in_slices(size, from.count, drawn_.data());
  ids_.clear();
  std::set_union(drawn_.begin(), drawn_.end(), extra.begin(), extra.end(),
                 std::back_inserter(ids_));

  const auto count = static_cast<Index>(ids_.size());
  const Index p = from.rows.p;
  const Index stride = column_stride(count);
  double* values = values_.reserve(stride * (p + 1));
  const bool is_stored = from.rows.z != nullptr;
  for (Index first = 0; !is_stored && first < count; first += kBlock) {
    from.maker->make_rows(ids_.data(), first, std::min(kBlock, count - first), values + first,
                          stride);
  }
  for (Index j = is_stored ? 0 : p; j <= p; ++j) {
    const double* source = j < p ? from.rows.z + (j * from.rows.stride) : from.rows.y;
    double* column = values + (j * stride);
    for (Index i = 0; i < count; ++i) column[i] = source[ids_[i]];
    std::fill(column + count, column + padded(count), 0.0);
  }
  for (Index& id : ids_) id = from.id(id);
  const double share = from.share * static_cast<double>(size) / static_cast<double>(from.count);
  sample_ = {{values, stride, values + (p * stride), padded(count), p}, count, ids_.data(), share};
  return sample_;
}

}  // namespace nflp::detail
