#pragma once

#include <vector>

#include "problem/conjugate_gradients.hpp"

namespace nflp::detail {

// A copy of a search's sample in single precision, which doubles the rows in a vector and halves
// the traffic. It serves the steps that only lead towards a solution, never those that end at one.
class FloatSample {
 public:
  FloatSample(const Problem& problem, Passes& passes) : problem_(problem), passes_(passes) {}

  // Keeps a view of the sample, and copies it when that is first needed.
  void reset(const Sample& sample);

  // Whether floats repay their copy, and round this fit's residuals by far less than `scale`.
  // The functions below are only for such fits.
  [[nodiscard]] bool resolves(const Vector& coef, double scale) const;

  // Finds the residuals of `coef`, for the next two functions.
  void find_residuals(const Vector& coef);
  [[nodiscard]] RhoSums bisquare_sums(double inverse_width) const;
  void weigh_by_bisquare(double inverse_width);

  // Weighs each row by its probability of being normal, and returns the sum of 1 - pi.
  double weigh_by_probability(const Vector& coef, const ProbabilityRule& rule);

  // Moves the coefficients last weighed towards the fit with those weights. Does nothing and
  // returns false where floats have too few digits for that.
  bool step(Vector& coef);
  // The weighted sum of squares after that step.
  [[nodiscard]] double squares() const { return squares_; }

 private:
  void copy_rows();
  const float* rounded(const Vector& coef);
  [[nodiscard]] RowsOf<float> rows_of(const Block& block) const;
  void sum_block_grams();

  const Problem& problem_;
  Passes& passes_;
  const StepKernels<float>& kernels_ = passes_.kernels().floats;
  Sample sample_;
  bool repays_ = false;
  bool is_copied_ = false;
  bool by_gradients_ = false;  // whether steps are by conjugate gradients

  Buffer storage_;
  float* blocks_ = nullptr;  // one after another, each with its p columns and then its y
  float* r_ = nullptr;
  float* w_ = nullptr;
  std::vector<float> coef_;
  std::vector<Buffer> rooms_;  // for the deficits of each segment
  Vector block_grams_;         // Z' Z of each block; empty until it is needed
  Vector sums_;                // [Z r]' W [Z r], or for conjugate gradients its last column
  Vector change_;
  double squares_ = 0;
  Cholesky gram_;
  ConjugateGradients gradients_{passes_};
};

}  // namespace nflp::detail
