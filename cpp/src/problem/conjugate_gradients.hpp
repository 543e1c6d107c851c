#pragma once

#include <functional>

#include "problem/problem.hpp"

namespace nflp::detail {

// A rough step of weighted least squares, for many columns. In the basis Z' W Z is usually near a
// multiple of I, so a few products with it come close to the step, for far less than it costs to
// form. An iteration keeps its fixed points under such steps.
class ConjugateGradients {
 public:
  explicit ConjugateGradients(Passes& passes) : passes_(passes) {}

  // Whether a sample has the shape for it.
  static bool suits(const Sample& sample);

  // Given the residuals of `coef`, moves it most of the way to the fit with weights w (null for
  // equal weights). Does nothing and returns false if that would take too long, or lose too many
  // digits.
  bool step(const Sample& sample, const double* r, const double* w, Vector& coef);

  // Fills its second argument with the sums of add_direction_product over all rows.
  using Multiply = std::function<void(const Vector& direction, Vector& product)>;

  // The same from [Z r]' W r. It fails if less than `least_share` of the sum of squares is left.
  bool step(const Vector& gradient, const Multiply& multiply, double least_share, Vector& coef);

  // The weighted sum of squares after the last step.
  [[nodiscard]] double squares() const { return squares_; }

 private:
  Passes& passes_;
  Vector gradient_, direction_, product_, change_;
  double squares_ = 0;
};

// With f = -Z direction in a block of rows, adds [Z f]' W f to p + 1 sums.
template <class T>
void add_direction_product(const StepKernels<T>& kernels, RowsOf<T> rows, const T* direction,
                           const T* w, double* sums) {
  BlockOf<T> minus_fitted;
  rows.y = nullptr;
  kernels.residuals(rows, direction, minus_fitted.data());
  kernels.add_gradient(rows, minus_fitted.data(), w, sums, 1);
}

}  // namespace nflp::detail
