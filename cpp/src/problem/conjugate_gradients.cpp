#include "problem/conjugate_gradients.hpp"

#include <cmath>

namespace nflp::detail {
namespace {

// With fewer columns, Z' W Z is as quick to form. With fewer rows for each, it is too far from I.
constexpr Index kLeastRoughColumns = 48;
constexpr Index kLeastRoughRowsPerColumn = 10;
// Forming Z' W Z takes about as long as one product for every so many columns.
constexpr Index kColumnsPerProduct = 12;
// The step ends when the fall that is left in the sum of squares is below kFallLeft of the fall so
// far, and below kSquaresLeft of the sum. Less takes more products; more takes more steps.
constexpr double kFallLeft = 0.01;
constexpr double kSquaresLeft = 0.002;
// A sum of squares that falls below this share of itself has lost its digits.
constexpr double kLeastRoughShare = 1e-4;

}  // namespace

bool ConjugateGradients::suits(const Sample& sample) {
  const Index p = sample.rows.p;
  return sample.rows.z != nullptr && p >= kLeastRoughColumns &&
         sample.count >= kLeastRoughRowsPerColumn * p;
}

bool ConjugateGradients::step(const Sample& sample, const double* r, const double* w,
                              Vector& coef) {
  const Kernels& kernels = passes_.kernels();
  const Index p = sample.rows.p;
  const auto weights = [w](const Block& block) { return w == nullptr ? w : w + block.first; };
  passes_.sum_blocks(sample.rows, p + 1, gradient_, [&](const Block& block, double* sums) {
    kernels.add_gradient(block.rows, r + block.first, weights(block), sums, 1);
  });
  const auto multiply = [&](const Vector& direction, Vector& product) {
    passes_.sum_blocks(sample.rows, p + 1, product, [&](const Block& block, double* sums) {
      add_direction_product(kernels, block.rows, direction.data(), weights(block), sums);
    });
  };
  return step(gradient_, multiply, kLeastRoughShare, coef);
}

bool ConjugateGradients::step(const Vector& gradient, const Multiply& multiply, double least_share,
                              Vector& coef) {
  const auto p = static_cast<Index>(gradient.size()) - 1;
  gradient_ = gradient;
  const double old_squares = squares_ = gradient_[p];
  double length = dot(gradient_.data(), gradient_.data(), p);  // squared
  direction_ = gradient_;
  change_.assign(p, 0.0);
  for (Index round = 0; round < p / kColumnsPerProduct; ++round) {
    multiply(direction_, product_);
    const double size = length / product_[p];
    squares_ -= size * length;
    if (!std::isfinite(squares_) || squares_ <= least_share * old_squares) return false;
    loops::add_multiple(change_.data(), size, direction_.data(), p);
    loops::add_multiple(gradient_.data(), size, product_.data(), p);
    const double next_length = dot(gradient_.data(), gradient_.data(), p);
    const double fall_left = size * next_length;
    if (fall_left <= kFallLeft * (old_squares - squares_) && fall_left <= kSquaresLeft * squares_) {
      loops::add_multiple(coef.data(), 1, change_.data(), p);
      return true;
    }
    for (Index j = 0; j < p; ++j) {
      direction_[j] = gradient_[j] + (next_length / length * direction_[j]);
    }
    length = next_length;
  }
  return false;
}

}  // namespace nflp::detail
