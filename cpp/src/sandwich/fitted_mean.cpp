#include "sandwich/fitted_mean.hpp"

#include "linalg/dense.hpp"

namespace nflp::detail {

bool DenseMean::load(const Index* listed, Index first, Index count, FittedBlock& out) const {
  if (listed == nullptr) return basis_.load(data_, first, count, kernels_, out);
  std::vector<std::int64_t> sources(count);
  for (Index i = 0; i < count; ++i) sources[i] = data_.source_row(listed[first + i]);
  return basis_.load(select_rows(data_, sources), 0, count, kernels_, out);
}

// F U⁻¹ `columns`, where F is the fit's factor and U the basis' correction.
Matrix DenseMean::to_coefficients(Matrix columns) const {
  const ReportedFit& fit = basis_.fit();
  const auto size = static_cast<Index>(fit.params.size());
  const Index p = rank();
  for (Index j = 0; !basis_.correction().empty() && j < columns.cols(); ++j) {
    solve_upper(basis_.correction(), p, &columns(0, j));
    monitor_.check_after(p * p);
  }
  Matrix factor(size, p);
  for (Index i = 0; i < size; ++i) {
    for (Index a = 0; a < p; ++a) factor(i, a) = fit.cov_factor[(i * size) + basis_.kept()[a]];
  }
  return multiply(factor, columns, monitor_);
}

}  // namespace nflp::detail
