// The two parts of a model, as the EM iteration sees them. Row i has the mean that a MeanModel
// gives it, and the standard deviation sigma f / sqrt(weight), where a ScaleModel gives the factor
// f.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>

#include "em/accelerator.hpp"
#include "mixture/tail.hpp"
#include "problem/problem.hpp"

namespace nflp::detail {

enum class Ending : std::uint8_t {
  converged,
  exhausted,      // max_iter was reached
  least_squares,  // omega reached 1
  collapsed,      // sigma reached the noise floor
  merged,         // it met the path of an earlier run, and would end where that did
  out_of_reach,   // it left the region in which the mean model holds
  failed,         // no more than p rows kept any weight
};

// Where a run stands at the start of a step.
struct Round {
  int number = 0;  // from 1
  bool is_last = false;
  double last_change = kInfinity;  // in the units of the tolerance
  double tolerance = 0;
  Tail tail{};
  const double* inverse_factors = nullptr;  // 1 / f for each row; null if every f is 1
};

// How much a step changes sigma, as a share, or omega.
inline double change_of_law(const Estimate& from, const Estimate& to) {
  return std::max(std::abs((from.sigma / to.sigma) - 1), std::abs(to.omega - from.omega));
}

class MeanModel {
 public:
  struct Size {
    double rows;     // the n of omega = sum(pi) / n
    double freedom;  // n - p
    Accelerator::Scale scale;
  };
  struct Step {
    double squares = kNaN;       // the sum of pi r² / f², before or after it; NaN if it failed
    bool is_exact = true;        // else it was a cheaper one, which cannot end a run at a solution
    bool has_new_basis = false;  // so that earlier steps are no guide to the next
  };
  // Both in sigmas.
  struct Move {
    double fitted;    // the largest change of a fitted value
    double rounding;  // the largest that rounding could explain
  };

  MeanModel() = default;
  MeanModel(const MeanModel&) = delete;
  MeanModel& operator=(const MeanModel&) = delete;
  MeanModel(MeanModel&&) = delete;
  MeanModel& operator=(MeanModel&&) = delete;
  virtual ~MeanModel() = default;

  // Called at the start of each run.
  virtual Size start(const Estimate& estimate) = 0;

  // The model's own reason to end a run before its next step, if it has one.
  virtual std::optional<Ending> ends_at(const Estimate& /*estimate*/, const Tail& /*tail*/) {
    return std::nullopt;
  }

  // The E step: finds each row's probability (pi) of being normal, and returns the sum of 1 - pi.
  virtual double weigh(const Round& round, Estimate& estimate) = 0;

  // The M step for the mean: least squares with the weights pi / f².
  virtual Step refit(const Round& round, Estimate& estimate) = 0;

  // Of the step that has just been made.
  virtual Move measure(const Estimate& from, const Estimate& to) = 0;

  // The scale of residuals that rounding alone can cause.
  [[nodiscard]] virtual double noise_floor(const Estimate& estimate) const = 0;

  // A model whose coefficients are no orthonormal coordinates for its mean hands over some that
  // are.
  virtual void extrapolate(Accelerator& accelerator, const Estimate& from, Estimate& to) {
    accelerator.extrapolate(from, to);
  }
};

// As it stands, the paper's model: every f is 1.
class ScaleModel {
 public:
  ScaleModel() = default;
  ScaleModel(const ScaleModel&) = delete;
  ScaleModel& operator=(const ScaleModel&) = delete;
  ScaleModel(ScaleModel&&) = delete;
  ScaleModel& operator=(ScaleModel&&) = delete;
  virtual ~ScaleModel() = default;

  // If not, it has more to find at omega = 1, and a run goes on there.
  [[nodiscard]] virtual bool is_constant() const { return true; }

  // Called at the start of each run.
  virtual void start() {}

  // Brings the estimate within the model's bounds, and returns its Round::inverse_factors.
  virtual const double* inverse_factors(Estimate& /*estimate*/) { return nullptr; }

  // The M step for the scale, from the sum of pi r² / f² and from sum(pi) - p. False if it fails.
  virtual bool refit(double squares, double freedom, Estimate& estimate) {
    estimate.sigma = std::sqrt(squares / freedom);
    return std::isfinite(estimate.sigma);
  }

  // Returns the size of the whole step, given that of its other parts.
  virtual double measure(const Estimate& /*from*/, const Estimate& /*to*/, double others) {
    return others;
  }

  // Whether the run may end after that step, though it is above the tolerance.
  [[nodiscard]] virtual bool is_precise_enough(const Estimate& /*estimate*/) const { return false; }

  // May mend the estimate after a step, which ends the run if there is an `ending`. Returns true if
  // the run is to go on afresh from there. Later steps are then cut to step_length().
  virtual bool mend(const Round& /*round*/, std::optional<Ending> /*ending*/,
                    const Estimate& /*from*/, Estimate& /*to*/) {
    return false;
  }
  [[nodiscard]] virtual double step_length() const { return 1; }
};

}  // namespace nflp::detail
