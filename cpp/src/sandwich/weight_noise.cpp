#include "sandwich/weight_noise.hpp"

#include <algorithm>

#include "sandwich/bread.hpp"
#include "sandwich/meat.hpp"

namespace nflp::detail {
namespace {

// A second-order expansion gives 1, and leaves out the jumps between solutions. More raises the
// coverage on real data, and widens every interval. This is as much as keeps the levels of the 5%
// tests in bench/covariance.py above 3%.
constexpr double kWeightNoiseFactor = 6;
constexpr double kMostProbabilityVariance = 0.25;  // of any number from 0 to 1

// Fills `out` with the gradient of each row's pi in the estimates, up to its sign, and `by_r` with
// the derivative in r of each of the tail's rows.
RowView gradients(const FittedBlock& block, const ProbabilitySlopes& slopes, const Kernels& kernels,
                  BlockBuffer& by_r, ColumnBlock& out) {
  const Index p = block.z.p;
  BlockBuffer by_omega;
  slopes.find(block, kernels, by_r.data(), by_omega.data());
  for (Index j = 0; j < p + 2; ++j) std::fill_n(out.column(j), block.count, 0.0);
  for (Index i = 0; i < block.tail_count; ++i) {
    const Index row = block.tail_rows[i];
    for (Index j = 0; j < p; ++j) out.column(j)[row] = by_r[i] * block.storage.column(j)[row];
    out.column(p)[row] = by_r[i] * block.std_resid[row];
    out.column(p + 1)[row] = -by_omega[i];
  }
  return out.rows(block.count, p + 2);
}

// Turns the block's z into u.
RowView unweighted_scores(FittedBlock& block) {
  const Index p = block.z.p;
  for (Index i = 0; i < block.count; ++i) {
    const double r = block.std_resid[i];
    for (Index j = 0; j < p; ++j) block.storage.column(j)[i] *= r;
    block.storage.column(p)[i] = (r * r) - 1 + (r * block.sigma_shift[i]);
    block.storage.column(p + 1)[i] = 1 + (r * block.omega_shift[i]);
  }
  return block.storage.rows(block.count, p + 2);
}

}  // namespace

Matrix weight_noise(const FittedMean& mean, const std::vector<Index>& tail_rows, double omega,
                    const Matrix& inverse_bread, const Matrix& covariance, const Kernels& kernels,
                    Monitor& monitor) {
  const auto n = static_cast<Index>(tail_rows.size());
  const Index width = mean.rank() + 2;
  const Matrix eliminated = mean.eliminated_errors(tail_rows, inverse_bread, covariance);
  const ProbabilitySlopes slopes(omega);
  const Matrix root = semidefinite_root(covariance, monitor);
  FittedBlock block;
  ColumnBlock storage;
  storage.resize(width);
  OuterProducts products;
  products.start(width);
  for (Index first = 0; first < n; first += kBlock) {
    mean.load(tail_rows.data(), first, std::min(kBlock, n - first), block);
    BlockBuffer by_r;
    const RowView gradient = gradients(block, slopes, kernels, by_r, storage);
    BlockBuffer variances{};
    BlockBuffer part;
    for (Index j = 0; j < root.cols(); ++j) {
      kernels.residuals(gradient, &root(0, j), part.data());
      for (Index i = 0; i < gradient.n; ++i) variances[i] += part[i] * part[i];
    }
    for (Index t = 0; eliminated.size() > 0 && t < block.tail_count; ++t) {
      const Index i = block.tail_rows[t];
      double shared = 0;
      for (Index j = 0; j < width; ++j) shared += storage.column(j)[i] * eliminated(first + i, j);
      variances[i] += by_r[t] * ((2 * shared) + (by_r[t] * eliminated(first + i, width)));
    }
    for (Index i = 0; i < gradient.n; ++i) {
      variances[i] = std::clamp(variances[i], 0.0, kMostProbabilityVariance);
    }
    products.add(unweighted_scores(block), variances.data(), kernels);
    monitor.check_after(block.count * (width + 16) * (width + 16));
  }
  return kWeightNoiseFactor * products.total();
}

}  // namespace nflp::detail
