// The meat of the sandwich: an estimate of the variance of the sum of the scores. Each kind is a
// sum of outer products, of the scores themselves or of their sums over clusters or windows.
#pragma once

#include "base/memory.hpp"
#include "linalg/symmetric.hpp"
#include "sandwich/clusters.hpp"
#include "sandwich/fitted_rows.hpp"

namespace nflp::detail {

// The sum of the outer products of some rows.
class OuterProducts {
 public:
  void start(Index width);
  void add(const RowView& rows, const double* weights, const Kernels& kernels) {
    kernels.add_products(rows, nullptr, weights, sums_.data());
  }
  void add(const OuterProducts& other);
  [[nodiscard]] Vector& packed() { return sums_; }  // they add up over parts of the rows
  [[nodiscard]] Matrix total() const { return from_upper(sums_.data(), width_, width_ + 1); }

 private:
  Index width_ = 0;
  Vector sums_;
};

class ClusterSums {
 public:
  // Keeps a view of `partition`.
  void start(const Partition& partition, Index width);
  void add(FittedBlock& block, const RowView& scores, const Kernels& kernels);
  void add(const ClusterSums& other);

  // The outer products of each cluster's sum. Call it once, after the last add().
  Matrix finish(const Kernels& kernels, Monitor& monitor);

  [[nodiscard]] Index width() const { return width_; }

  // The sum of the leverages of a cluster's rows.
  [[nodiscard]] double leverage(Index slot) const { return sums_of(slot)[width_]; }

  // The sum of their scores, and after it that of their leverages.
  [[nodiscard]] double* sums_of(Index slot) const { return table_.data() + ((slot + 1) * stride_); }

 private:
  const Partition* partition_ = nullptr;
  Index width_ = 0;
  Index stride_ = 0;
  // For each slot, the sum of its scores and of its leverages. Slot kLone comes first, and is never
  // read: adding to it costs less than a branch.
  Buffer table_;
  OuterProducts products_;
  ColumnBlock block_;
};

// Bartlett's weights give rows that are d apart the weight 1 - d / (lags + 1). That is the share of
// the windows of lags + 1 rows that hold both, among those that hold one. So the meat is a sum over
// windows, whose cost does not grow with the lags.
class MovingSums {
 public:
  void start(Index lags, Index width);

  // Replaces each of the first `count` rows by the sum of the window that ends there. The block
  // needs columns up to a multiple of four, and the further ones are set to 0.
  void slide(ColumnBlock& scores, Index count);

 private:
  Index width_ = 0;
  Index length_ = 0;  // of a window
  Index oldest_ = 0;  // the place in the rings of the row that leaves next
  Vector rings_;      // for each group of columns, the rows of the window
  Vector sums_;
};

// first + second - both, which need not be positive semi-definite.
struct TwoWay {
  Matrix covariance;
  bool is_repaired = false;
};

// Each argument is a covariance in the basis of the fit. Where their combination has negative
// eigenvalues, the orthonormal directions `blind` are left out of it. An eigenvalue that is still
// negative is replaced by the larger of the one-way variances in its direction.
TwoWay combine_ways(const Matrix& first, const Matrix& second, const Matrix& both,
                    const Matrix& blind, Monitor& monitor);

}  // namespace nflp::detail
