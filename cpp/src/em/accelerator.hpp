#pragma once

#include "linalg/dense.hpp"
#include "problem/problem.hpp"

namespace nflp::detail {
namespace tuning {

// The longest step that is extrapolated, on a rough problem and on a smooth one, and the longest
// jump as a multiple of that. Larger values save steps, and more often change the solution reached.
inline constexpr double kSmallStep = 0.01;
inline constexpr double kSmallSmoothStep = 0.1;
inline constexpr double kLongestJump = 3;
// A jump covers at most this share of the way to omega = 0 or 1. Near 1, a small change of omega is
// a large one of tau.
inline constexpr double kMostOmegaJump = 0.2;
// The history is in units of one sigma, and is cleared when sigma has changed by this share of it.
// Less would clear it too often to be of use.
inline constexpr double kMostSigmaChange = 0.5;
// With this many rows the iteration is smooth, and starts that lie close together end together.
// On fewer, the longer jumps that this allows would change the solution too often.
inline constexpr Index kLeastSmoothRows = 1000;

}  // namespace tuning

// Anderson's extrapolation from the last few steps of an iteration. It would converge to unstable
// fixed points too, and could jump towards another solution. So it acts only once the steps are
// small, only in the direction in which they go, and only over a short distance.
class Accelerator {
 public:
  // What it needs to know of a problem.
  struct Scale {
    Index n = 1;             // the coefficients are those of an orthonormal basis of n rows
    bool is_smooth = false;  // if so, it starts to jump sooner, and jumps further

    static Scale of(Index rows) { return {rows, rows >= tuning::kLeastSmoothRows}; }
  };

  explicit Accelerator(Monitor& monitor) : monitor_(monitor) {}

  // For a new run, in which each step of the mean and of the spread is first cut to `step_length`.
  void reset(Scale scale, double step_length = 1);
  void forget() { steps_ = 0; }

  // Given a step from `from` to `to`, may move `to` further on.
  void extrapolate(const Estimate& from, Estimate& to);

 private:
  // The steps in the history. More help slow runs, and make the normal equations less stable.
  static constexpr Index kMemory = 8;

  void shorten(const Vector& from, Vector& to) const;
  bool remember(const Estimate& from, const Estimate& to);
  bool find_jump();

  Monitor& monitor_;
  double small_step_ = 0;  // the longest that is remembered
  Index depth_ = 0;        // the most steps that a jump is based on
  double step_length_ = 1;
  double root_n_ = 1;
  double sigma_ = 1;  // the unit of the history
  Index steps_ = 0;   // in the history
  // Points are (coef / root n / sigma, spread / root n, sigma / sigma, omega), so that all parts
  // count alike.
  Vector step_, point_, last_step_, last_point_, jump_;
  Vector step_changes_, point_changes_;  // kMemory of each, in rotation
  Cholesky normal_equations_;
};

}  // namespace nflp::detail
