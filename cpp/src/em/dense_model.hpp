// The mean X beta with equal spread. A step needs only sums, so it keeps no value for each row.
#pragma once

#include <cstdint>

#include "em/em_sums.hpp"
#include "em/models.hpp"
#include "em/paths.hpp"
#include "problem/conjugate_gradients.hpp"
#include "problem/float_sample.hpp"
#include "problem/weighted_least_squares.hpp"

namespace nflp::detail {

class DenseModel final : public MeanModel {
 public:
  DenseModel(const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares)
      : problem_(problem), passes_(passes), least_squares_(least_squares), sums_(passes) {}

  // Starts a series of runs on a sample. Shortcuts could lead elsewhere than the paper's steps, so
  // runs from the caller's own starts take none.
  void reset(const Sample& sample, bool takes_shortcuts);

  // Runs merge where these meet.
  [[nodiscard]] Paths& paths() { return paths_; }
  // How far the next run is expected to go.
  void expect(Drift drift) { drift_ = drift; }

  [[nodiscard]] const Sample& sample() const { return sample_; }
  // Of Z' diag(pi) Z in the last exact step.
  [[nodiscard]] const Cholesky& gram() const { return gram_; }

  Size start(const Estimate& estimate) override;
  std::optional<Ending> ends_at(const Estimate& estimate, const Tail& tail) override;
  double weigh(const Round& round, Estimate& estimate) override;
  Step refit(const Round& round, Estimate& estimate) override;
  Move measure(const Estimate& from, const Estimate& to) override;
  [[nodiscard]] double noise_floor(const Estimate& estimate) const override {
    return problem_.noise_floor(estimate.coef);
  }

 private:
  // How a step solves for the coefficients. All have the same fixed points, to their rounding.
  enum class Solve : std::uint8_t {
    exact,    // with a new factor of Z' diag(pi) Z; only such a step ends a run at a solution
    reusing,  // with the last factor, while the probabilities are nearly what they were then
    rough,    // by conjugate gradients
    floats,   // in single precision
  };

  // How far the last step went.
  struct Progress {
    double change = kInfinity;        // in the units of the tolerance, so at the furthest row
    double typical = kInfinity;       // the same at a typical row
    double rate = 1;                  // its change over that of the step before
    double since_factor = kInfinity;  // the sum of `typical` from the last exact step on
    double rounding = 0;              // of the last exact step
  };

  [[nodiscard]] Solve choose_solve(const Round& round, const Estimate& estimate) const;
  double step_from_sums(Estimate& estimate);
  double accurate_step(Estimate& estimate);

  const Problem& problem_;
  Passes& passes_;
  WeightedLeastSquares& least_squares_;
  Sample sample_;
  bool takes_shortcuts_ = true;
  Paths paths_;
  Drift drift_{kInfinity, kInfinity};
  Progress progress_;

  // Of the step at hand.
  Solve solve_ = Solve::exact;
  ProbabilityRule rule_{};
  const double* resid_ = nullptr;     // if it is rough
  const double* products_ = nullptr;  // if it is not

  EmSums sums_;
  ConjugateGradients rough_{passes_};
  FloatSample floats_{problem_, passes_};
  Cholesky gram_;
  Vector change_, unmoved_;
};

}  // namespace nflp::detail
