// The numbers of a fit with absorbed effects, on the rows of the core and in their order.
#pragma once

#include <functional>
#include <vector>

#include "absorb/factors.hpp"
#include "base/memory.hpp"
#include "problem/problem.hpp"

namespace nflp::detail {

// A working value beyond this is a fill value. An effect that took it up would leave its rows, and
// through them the others, too few digits. So they are given up, even if they are a whole level.
inline constexpr double kFillValue = 1e12;

// Columns of the core's rows, padded with zeros for the kernels.
class Columns {
 public:
  void resize(Index n, Index count);
  [[nodiscard]] double* operator[](Index j) const { return values_.data() + (j * stride_); }
  [[nodiscard]] RowView rows(Index count) const {
    return {values_.data(), stride_, nullptr, padded_, count};
  }

 private:
  Buffer values_;
  Index padded_ = 0;
  Index stride_ = 0;
};

// Each column is measured from its median in each level of the main factor. That loses no digits
// to large effects or to outliers, and leaves exact zeros where a column is constant in a level.
class Panel {
 public:
  // Keeps a view of its arguments. The core must have rows.
  Panel(const Data& data, const Factors& factors, const Kernels& kernels, Monitor& monitor,
        int threads);

  [[nodiscard]] const Data& data() const { return data_; }  // the core's rows
  [[nodiscard]] const Factors& factors() const { return factors_; }
  [[nodiscard]] const Kernels& kernels() const { return kernels_; }
  [[nodiscard]] Monitor& monitor() const { return monitor_; }
  [[nodiscard]] Index n() const { return data_.n; }
  [[nodiscard]] Index k() const { return data_.k; }

  // Working x = (raw - centre) * scale. Column k is y, which is centred but not scaled.
  [[nodiscard]] const double* column(Index j) const { return columns_[j]; }
  [[nodiscard]] const Vector& centers(Index j) const { return centers_[j]; }
  [[nodiscard]] double scale(Index j) const { return scales_[j]; }
  [[nodiscard]] double typical_y() const { return typical_y_; }

  // The roots of the precision weights, times root_scale(). Their median is about 1.
  [[nodiscard]] const Vector& roots() const { return roots_; }
  [[nodiscard]] double root_scale() const { return root_scale_; }

  // Sets the residuals to y / unit - x' slopes, and the effects to 0.
  void restart(Estimate& fit) const;

  // In the caller's units, for a row of the core.
  [[nodiscard]] double fitted_value(const Estimate& fit, Index row) const;

  // The scale of weighted residuals that rounding alone can cause.
  [[nodiscard]] double noise_floor(const Estimate& fit) const;
  // The size of the terms of a row's weighted residual, in the fit's unit.
  [[nodiscard]] double size_of_terms(const Estimate& fit, Index row) const;

  // Calls task(i) for i below `count`, on threads if the panel is large.
  void each(Index count, const std::function<void(Index)>& task) const;
  // Calls task(first, end) for runs of a factor's levels, likewise.
  void each_run(const Factor& factor, const std::function<void(Index, Index)>& task) const;

 private:
  void load_roots();
  void load_column(Index j);

  Data data_;
  const Factors& factors_;
  const Kernels& kernels_;
  Monitor& monitor_;
  int threads_;
  Columns columns_;
  std::vector<Vector> centers_;
  Vector scales_, roots_;
  double typical_y_ = 1;
  double root_scale_ = 1;
};

// The median size of those of n values that are not 0, from a sample; 0 if all are.
double typical_size(const double* values, Index n);

// The middle one of some values, or the one nearer to 0 of the middle two. Overwrites both vectors.
double middle_value(Vector& values, Vector& scratch);

}  // namespace nflp::detail
