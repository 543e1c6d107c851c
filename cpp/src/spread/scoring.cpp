#include "spread/scoring.hpp"

#include <algorithm>

namespace nflp::detail {
namespace {

// Relative to the largest diagonal entry. A smaller ridge would let rounding drive the step in an
// open direction; a larger one would slow the step where few rows have influence.
constexpr double kTermsRidge = 1e-12;
// A pivot of less than this share of that entry is put down to the ridge.
constexpr double kOpenPivot = 100 * kTermsRidge;

}  // namespace

void Scoring::add(const RowView& terms, double* observed, const double* expected,
                  double* sums) const {
  const Kernels& kernels = passes_.kernels();
  const Index width = size_ + 1;
  kernels.add_projection(terms, observed, sums + (width * width));
  kernels.add_projection(terms, expected, sums + ((width + 1) * width));
  for (Index i = 0; i < terms.n; ++i) observed[i] += expected[i];
  kernels.add_products(terms, nullptr, observed, sums);
}

void Scoring::balance_totals() {
  double* observed = observed_sums();
  if (observed[0] <= 0) return;
  const double scale = expected_sums()[0] / observed[0];
  for (Index j = 0; j < size_; ++j) observed[j] *= scale;
}

void Scoring::add_row(const double* z, double observed, double expected) {
  for (Index a = 0; a < size_; ++a) {
    observed_sums()[a] += observed * z[a];
    expected_sums()[a] += expected * z[a];
    const double weighted = (observed + expected) * z[a];
    for (Index b = a; b < size_; ++b) sums_[(a * (size_ + 1)) + b] += weighted * z[b];
  }
}

bool Scoring::solve(Vector& step) {
  const bool determined = factor_with_ridge(sums_.data(), size_, information_, passes_.monitor());
  step.assign(size_, 0.0);
  if (!(information_.least_pivot() > 0)) return false;
  for (Index j = 0; j < size_; ++j) step[j] = observed_sums()[j] - expected_sums()[j];
  information_.solve(step.data());
  return determined;
}

bool factor_with_ridge(double* products, Index size, Cholesky& out, Monitor& monitor) {
  double largest = 0;
  for (Index j = 0; j < size; ++j) largest = std::max(largest, products[j * (size + 2)]);
  if (largest == 0) largest = 1;
  for (Index j = 0; j < size; ++j) products[j * (size + 2)] += kTermsRidge * largest;
  return out.factor(products, size, size + 1, largest, monitor) >= kOpenPivot;
}

void inverse_norms(const RowView& rows, const Vector& upper, const Kernels& kernels,
                   Buffer& scratch, double* out) {
  const Index stride = column_stride(rows.n);
  double* copy = scratch.reserve(stride * rows.p);
  for (Index j = 0; j < rows.p; ++j) {
    std::copy_n(rows.z + (j * rows.stride), rows.n, copy + (j * stride));
  }
  kernels.solve_rows(copy, stride, rows.n, rows.p, upper.data());
  kernels.squared_norms({copy, stride, nullptr, rows.n, rows.p}, out);
}

}  // namespace nflp::detail
