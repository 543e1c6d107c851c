#include "serial/correlation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace nflp::detail {
namespace {

// The search is in atanh(rho), where the deviance is nearly a parabola. The limit is rho = 0.9999.
constexpr double kMostAtanh = 4.951718775643098;
constexpr double kAtanhDifference = 1e-3;  // for the derivatives
constexpr double kAtanhTolerance = 1e-5;   // a step below this ends the search
constexpr int kMostRhoSteps = 40;
// A deviance that changes by less than this for each row is flat but for rounding.
constexpr double kFlatDeviance = 1e-12;
// Added to each pivot, relative to its column, since the sound rows may leave columns aliased.
constexpr double kRelativeRidge = 1e-10;

}  // namespace

bool Correlation::ends_group(Index i) const {
  return constants_ == Constants::each_unit ? timeline_.starts_unit(i + 1)
                                            : i + 1 == timeline_.size();
}

void Correlation::load(const Data& data, const std::vector<Index>& columns, Constants constants,
                       const Vector& errors) {
  const Index n = timeline_.size();
  constants_ = constants;
  width_ = static_cast<Index>(columns.size()) + 1;
  columns_.resize(n * (width_ + 1));
  double* roots = &columns_[n * width_];
  freedom_ = 1 - width_;
  is_identified_ = false;
  const Index spent = constants == Constants::none ? 0 : 1;  // by each group on its constant
  Index in_group = 0;
  for (Index i = 0; i < n; ++i) {
    const Index source = data.source_row(timeline_.row(i));
    roots[i] = data.weights ? std::sqrt(data.weights(source)) : 1;
    for (Index j = 0; j + 1 < width_; ++j) columns_[(j * n) + i] = data.x(source, columns[j]);
    columns_[((width_ - 1) * n) + i] = errors[i] / roots[i];
    if (links_[i].is_sound && ++in_group > spent) ++freedom_;
    is_identified_ = is_identified_ || in_group > spent + 1;
    if (ends_group(i)) in_group = 0;
  }
  for (Index j = 0; j < width_; ++j)
    center_and_scale(&columns_[j * n], constants != Constants::none);
}

// Measures a column from the first sound row of each group, weights it, and brings it near 1.
void Correlation::center_and_scale(double* column, bool centers) const {
  const Index n = timeline_.size();
  const double* roots = &columns_[n * width_];
  double largest = 0;
  for (Index first = 0, end = 0; first < n; first = end) {
    while (!ends_group(end++)) continue;
    Index origin = first;
    while (origin + 1 < end && !links_[origin].is_sound) ++origin;
    const double center = centers ? column[origin] : 0;
    for (Index i = first; i < end; ++i) {
      column[i] = (column[i] - center) * roots[i];
      if (links_[i].is_sound) largest = std::max(largest, std::abs(column[i]));
    }
  }
  for (Index i = 0; largest > 0 && i < n; ++i) column[i] /= largest;
}

// Sums the products of the sound rows' innovations, and the part of them that the constants take.
// Returns the logs of the innovations' variances and of the constants' precisions.
double Correlation::sum_products(double rho) {
  const Index n = timeline_.size();
  Index rows = 0;
  Index groups = 0;
  const auto flush = [&](ColumnBlock& block, Index& count, OuterProducts& sums) {
    sums.add(block.rows(std::exchange(count, 0), width_), nullptr, passes_.kernels());
    passes_.monitor().check_after(kBlock * (width_ + 16) * (width_ + 16));
  };
  double logs = 0;
  Vector sums(width_ + 1, 0.0);  // of each column's products with the constant, in this group
  for (Index i = 0; i < n; ++i) {
    if (const Link& link = links_[i]; link.is_sound) {
      const Memory memory(rho, link.steps);
      const Index previous = link.previous < 0 ? i : link.previous;
      const double scale = 1 / memory.factor;
      const auto innovation = [&](Index j) {
        return (columns_[(j * n) + i] - (memory.correlation * columns_[(j * n) + previous])) *
               scale;
      };
      const double constant = innovation(width_);
      for (Index j = 0; j <= width_; ++j)
        sums[j] += constant * (rows_.column(j)[rows] = innovation(j));
      if (scale != 1) logs -= 2 * std::log(scale);
      if (++rows == kBlock) flush(rows_, rows, products_);
    }
    if (constants_ == Constants::none || !ends_group(i) || sums[width_] == 0) continue;
    logs += std::log(sums[width_]);
    const double root = std::sqrt(sums[width_]);
    for (Index j = 0; j < width_; ++j) group_sums_.column(j)[groups] = sums[j] / root;
    std::fill(sums.begin(), sums.end(), 0.0);
    if (++groups == kBlock) flush(group_sums_, groups, of_constants_);
  }
  if (rows > 0) flush(rows_, rows, products_);
  if (groups > 0) flush(group_sums_, groups, of_constants_);
  return logs;
}

// The last pivot of the products is the residual sum of squares, and the others make log |X' X|.
double Correlation::deviance(double rho) {
  products_.start(width_);
  of_constants_.start(width_);
  double total = sum_products(rho);
  Vector& gram = products_.packed();
  const Index stride = width_ + 1;
  for (Index j = 0; j < width_; ++j) {
    double& diagonal = gram[j * (stride + 1)];
    diagonal = diagonal > 0 ? diagonal * (1 + kRelativeRidge) : 1;
  }
  for (std::size_t i = 0; i < gram.size(); ++i) gram[i] -= of_constants_.packed()[i];
  if (factor_.factor(gram.data(), width_, stride, 0, passes_.monitor()) <= 0) return kNaN;
  Vector root;
  factor_.root(root);
  for (Index j = 0; j < width_; ++j) {
    total += 2 * std::log(root[j * stride]) * static_cast<double>(j + 1 == width_ ? freedom_ : 1);
  }
  return total;
}

// Newton's method, with steps whose limit is halved whenever they turn back.
double Correlation::estimate(double start) {
  if (freedom_ < 2 || !is_identified_) return kNaN;
  rows_.resize(width_ + 1);
  group_sums_.resize(width_ + 1);
  const double flat = kFlatDeviance * static_cast<double>(timeline_.size());
  double at = std::atanh(start);
  double limit = 1;
  double last_step = 0;
  for (int count = 0; count < kMostRhoSteps; ++count) {
    const double middle = deviance(std::tanh(at));
    const double below = deviance(std::tanh(at - kAtanhDifference)) - middle;
    const double above = deviance(std::tanh(at + kAtanhDifference)) - middle;
    const bool is_informative = std::abs(below) + std::abs(above) > flat;  // and not NaN
    if (!is_informative) return count == 0 ? kNaN : std::tanh(at);
    if ((below - above) * last_step < 0) limit /= 2;
    const double newton = kAtanhDifference * (below - above) / std::max(2 * (below + above), flat);
    last_step = std::clamp(at + std::clamp(newton, -limit, limit), -kMostAtanh, kMostAtanh) - at;
    at += last_step;
    if (std::abs(last_step) < kAtanhTolerance) break;
  }
  return std::tanh(at);
}

}  // namespace nflp::detail
