// The S-estimator (Rousseeuw and Yohai 1984): the fit with the least s that solves
// sum rho(r / (k s)) = (n - p) / 2, for Tukey's bisquare rho.
#pragma once

#include <array>
#include <cstdint>

#include "initial/elemental.hpp"
#include "problem/float_sample.hpp"
#include "problem/weighted_least_squares.hpp"

namespace nflp::detail {

// With this k, s estimates sigma under normal errors, and half of the rows may be outliers.
inline constexpr double kBisquareBreakdownWidth = 1.54764;

// How hard to search.
struct SEffort {
  Index subsets;     // exact fits to p rows
  Index shortlist;   // the best of those get `first_steps` of reweighting
  int first_steps;   //
  Index finalists;   // and the best of those up to `last_steps` more,
  int last_steps;    //
  double tolerance;  // until a step moves the fitted values by <= tolerance * s on average.
  double same = 0;   // Fits whose fitted values differ by <= same * s on average count as one.

  // Enough for a start: the fit has to be near the right local minimum, not at it.
  static SEffort for_start(Index p);
};

class SEstimator {
 public:
  SEstimator(const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares)
      : problem_(problem), passes_(passes), least_squares_(least_squares) {}

  // Besides the random subsets, tries least squares, and the same with the weights `central`
  // unless they are null. The result's sigma is s, which is no less than the noise floor.
  const Estimate& search(const Sample& sample, const double* central, const SEffort& effort,
                         std::uint64_t seed);

  // Reweights `fit` on a sample, and renews its s.
  void refine(const Sample& sample, int steps, double tolerance, Estimate& fit);

  // Whether so many residuals are 0, to rounding, that s is.
  [[nodiscard]] bool is_exact(const Estimate& fit) const {
    return fit.sigma <= problem_.noise_floor(fit.coef);
  }

 private:
  bool try_subsets(const Sample& sample, const SEffort& effort, std::uint64_t seed);
  void add_least_squares(const Sample& sample, const double* weights);
  void reweight(const Sample& sample, int steps, double tolerance, Estimate& fit);
  void find_residuals(const Sample& sample, const Vector& coef, double scale);
  [[nodiscard]] RhoSums rho_sums(const Sample& sample, double scale) const;
  void bisquare_step(const Sample& sample, Estimate& fit);
  void step(const Sample& sample, const double* r, const double* w, Vector& coef);
  bool may_beat(const Sample& sample, double known_scale);
  void keep_best(Index count, double same = 0);
  void solve_scale(const Sample& sample, double tolerance, Estimate& fit);
  double newton_scale(const Sample& sample, double tolerance, const Estimate& fit);
  double median_size(const Sample& sample, const Vector& coef);

  const Problem& problem_;
  Passes& passes_;
  WeightedLeastSquares& least_squares_;
  ConjugateGradients rough_{passes_};
  FloatSample floats_{problem_, passes_};
  const double* r_ = nullptr;  // the residuals last found; null if floats_ holds them
  ElementalFits subsets_;
  std::array<Subsample, 2> draws_;
  std::array<RowView, 2> screens_{};
  Pool<Estimate> best_;
  Estimate trial_;
  Vector previous_, sizes_;
};

}  // namespace nflp::detail
