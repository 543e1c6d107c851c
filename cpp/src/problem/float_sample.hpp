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

  // The steps move a fit towards that with the bisquare's weights, or with the rule's
  // probabilities. They do nothing and return false where floats have too few digits for that.
  bool bisquare_step(double inverse_width, Vector& coef);
  bool em_step(const ProbabilityRule& rule, Estimate& estimate);

 private:
  void copy_rows();
  const float* rounded(const Vector& coef);
  [[nodiscard]] RowsOf<float> rows_of(const Block& block) const;
  void sum_block_grams();
  void sum_em_step(const ProbabilityRule& rule, const float* coef);
  bool solve(Vector& coef);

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
  Vector sums_, change_;
  double squares_ = 0;  // weighted, after the last step
  Cholesky gram_;
  ConjugateGradients gradients_{passes_};
};

}  // namespace nflp::detail
