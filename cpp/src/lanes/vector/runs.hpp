// The runs of the iteration, in floats. They follow Em, Paths and Accelerator. Each lane goes
// through its starts at its own pace.
#pragma once

#include "em/accelerator.hpp"
#include "em/paths.hpp"
#include "lanes/vector/probabilities.hpp"
#include "lanes/vector/starts.hpp"

namespace nflp::detail::lanes {
namespace {

// The points that earlier runs went through: p + 2 values, and the number of the run.
template <class Size>
class PathPoints {
 public:
  explicit PathPoints(const FloatGroup<Size>& fits)
      : points_(vectors_of(fits.group.scratch)),
        p_(fits.p),
        row_length_(select(fits.takes_short_cuts, Floats(1) / sqrt(fits.count), fits.longest_row)) {
    for (int j = 0; j < p_ + 2; ++j) last_[j] = Floats(kHuge);
  }

  // The lanes in which this estimate meets the path of a run before `run`.
  Mask meet(const Line<Floats>& estimate, const Floats& tau, const Floats& run) {
    const Floats sigma = estimate[p_];
    for (int j = 0; j < p_; ++j) point_[j] = estimate[j] * row_length_;
    point_[p_] = sigma;
    point_[p_ + 1] = tau * sigma;
    near_ = sigma * sigma * floats(tuning::kLooseMerge * tuning::kLooseMerge);
    Mask met(false);
    for (const Floats* other = points_; other != end_; other += p_ + 3) {
      met =
          met | ((squared_distance(other, point_.data(), p_ + 2) <= near_) & (other[p_ + 2] < run));
    }
    return met;
  }

  // Adds the estimate last seen to the paths of these lanes, if it has moved or is their first.
  void extend(const Mask& lanes, const Mask& is_first, const Floats& run) {
    const Floats spacing = near_ * floats(tuning::kPointSpacing * tuning::kPointSpacing);
    const Mask adds =
        lanes & (is_first | (squared_distance(last_.data(), point_.data(), p_ + 2) > spacing));
    if (!any(adds)) return;
    for (int j = 0; j < p_ + 2; ++j) end_[j] = last_[j] = select(adds, point_[j], last_[j]);
    end_[p_ + 2] = select(adds, run, Floats(kHuge));
    end_ += p_ + 3;
  }

  // Forgets the path of a run that led nowhere.
  void drop(const Mask& lanes, const Floats& run) {
    for (Floats* other = points_; other != end_; other += p_ + 3) {
      other[p_ + 2] = select(lanes & (other[p_ + 2] == run), Floats(kHuge), other[p_ + 2]);
    }
  }

 private:
  Floats* points_;
  Floats* end_ = points_;
  Size p_;
  Floats row_length_, near_;
  Line<Floats> point_, last_;
};

// Anderson's extrapolation from the last two steps, within the limits of Accelerator. It also tells
// how far a run still has to go.
template <class Size>
class Extrapolator {
 public:
  Extrapolator(const Floats& count, Size p)
      : p_(p),
        root_n_(sqrt(count)),
        small_step_(select(count >= floats(tuning::kLeastSmoothRows),
                           floats(tuning::kSmallSmoothStep), floats(tuning::kSmallStep))) {
    for (int j = 0; j < p + 2; ++j) last_step_[j] = last_point_[j] = Floats(0);
  }

  // Given a step, may move `to` further on. Returns the lanes that have all but reached a limit.
  Mask extrapolate(const Mask& is_first, const Line<Floats>& from, Line<Floats>& to) {
    const Floats per_sigma = Floats(1) / to[p_];
    const Floats per_coef = per_sigma / root_n_;
    Floats steps(0);  // these are products of the step, of its change, and of the last move
    Floats changes(0);
    Floats moves(0);
    Floats step_change(0);
    Floats step_move(0);
    Line<Floats> move;
    for (int j = 0; j < p_ + 2; ++j) {
      const Floats unit = j < p_ ? per_coef : (j == p_ ? per_sigma : Floats(1));
      const Floats raw = to[j] - from[j];
      move[j] = to[j] - last_point_[j];
      const Floats step = raw * unit;
      const Floats change = (raw - last_step_[j]) * unit;
      steps = fma(step, step, steps);
      changes = fma(change, change, changes);
      moves = fma(move[j] * unit, move[j] * unit, moves);
      step_change = fma(step, change, step_change);
      step_move = fma(step, move[j] * unit, step_move);
      last_step_[j] = raw;
      last_point_[j] = to[j];
    }
    const Floats length = sqrt(steps);
    const Mask is_small = length <= small_step_;
    const Mask has_history = is_small & was_small_ & ~is_first & (changes > Floats(0));
    was_small_ = is_small;

    const Floats factor = -step_change / changes;  // the jump is this times the last move
    const Floats jump = abs(factor) * sqrt(moves);
    const Floats omega = to[p_ + 1];
    const Floats omega_room = floats(tuning::kMostOmegaJump) * min(Floats(1) - omega, omega);
    const Floats fraction = min(min(small_step_ * floats(tuning::kLongestJump) / jump,
                                    omega_room / abs(factor * move[p_ + 1])),
                                Floats(1));
    const Mask jumps = has_history & (factor * step_move > Floats(0));
    for (int j = 0; j < p_ + 2; ++j)
      to[j] = select(jumps, fma(factor * fraction, move[j], to[j]), to[j]);
    // Near omega = 1, a small change of omega is a large one of tau.
    const Floats enough = min(Floats(kRunTolerance), omega_room);
    return (length <= enough * kNegligibleStep) | (has_history & (length + jump <= enough));
  }

 private:
  // A step of this share of the tolerance ends a run by itself.
  static constexpr float kNegligibleStep = 0.01F;

  Size p_;
  Floats root_n_, small_step_;
  Mask was_small_{false};
  Line<Floats> last_step_, last_point_;
};

template <class Size>
class Runs {
 public:
  explicit Runs(FloatGroup<Size>& fits)
      : fits_(fits), p_(fits.p), paths_(fits), extrapolator_(fits.count, fits.p) {}

  // Returns the starts that led to a solution in some lane.
  StartSet run() {
    for (int lane = 0; lane < kWidth; ++lane) fits_.group.found[lane] = 0;
    for (int j = 0; j < p_ + 2; ++j) estimate_[j] = Floats(1);
    Mask ended = running_ = fits_.sure;
    for (int done = 0;; ++done) {
      go_on(ended);
      if (!any(running_) || done == kMostSteps) break;
      paths_.extend(running_, steps_ == Floats(0), run_);
      ended = step();
    }
    fits_.require(running_, Mask(false));
    return found_;
  }

 private:
  // Moves each lane whose run has ended, or meets an earlier one, to its next start.
  void go_on(Mask ended) {
    do {
      if (any(ended)) {
        run_ += ones_where<Floats>(ended);
        steps_ = only(~ended, steps_);
        running_ = running_ & (run_ < floats(fits_.plan.starts));
        ended = ended & running_;
        const Ints first = xsimd::to_int(only(ended, run_)) * (p_ + 3);
        for (int j = 0; j < p_ + 2; ++j) {
          estimate_[j] =
              select(ended, gather(start_of(fits_.group, 0, p_) + j, first), estimate_[j]);
        }
      }
      tau_ = look_up_tau(*fits_.plan.taus, estimate_[p_ + 1]);
      ended = running_ & (paths_.meet(estimate_, tau_, run_) | (estimate_[p_] == Floats(0)));
    } while (any(ended));
  }

  // Returns the lanes whose run ends.
  Mask step() {
    Matrix<Floats> sums;
    const Probabilities probabilities(estimate_[p_], tau_);
    const Floats lost = expect(fits_.table, estimate_.data(), probabilities, sums);
    const Floats freedom = fits_.count - floats(p_) - lost;
    const Floats old_squares = sums[p_][p_];
    Line<Floats> next;
    const Mask is_accurate = step_coefficients(sums, p_, estimate_.data(), next.data());
    next[p_] = sqrt(sums[p_][p_] / freedom);
    next[p_ + 1] = Floats(1) - (lost / fits_.count);

    const Mask is_ordinary = next[p_ + 1] >= Floats(1);
    const Mask failed = running_ & (freedom < Floats(-kLeastFreedom));
    const Mask goes_on = running_ & ~is_ordinary & ~failed;
    fits_.require(goes_on, is_accurate & (freedom > Floats(kLeastFreedom)) &
                               (sums[p_][p_] > old_squares * kLeastShareLeft) &
                               (next[p_] > fits_.least_sigma) & (steps_ < Floats(kMostRunSteps)));
    running_ = running_ & fits_.sure;
    if (any(failed)) paths_.drop(failed, run_);

    const Mask converged =
        goes_on & running_ & extrapolator_.extrapolate(steps_ == Floats(0), estimate_, next);
    for (int j = 0; j < p_ + 2; ++j)
      estimate_[j] = select(goes_on & running_, next[j], estimate_[j]);
    steps_ += 1;
    if (any(converged)) record(lanes_of(converged));
    return running_ & (converged | ~goes_on);
  }

  void record(LaneSet lanes) {
    for (int lane = 0; lane < kWidth; ++lane) {
      if (!holds(lanes, lane)) continue;
      const auto run = static_cast<int>(values_of(&run_)[lane]);
      Floats* solution = start_of(fits_.group, run, p_);
      for (int j = 0; j < p_ + 2; ++j)
        values_of(solution + j)[lane] = values_of(&estimate_[j])[lane];
      values_of(solution + p_ + 2)[lane] = values_of(&steps_)[lane];
      fits_.group.found[lane] |= StartSet{1} << run;
      found_ |= StartSet{1} << run;
    }
  }

  FloatGroup<Size>& fits_;
  Size p_;
  PathPoints<Size> paths_;
  Extrapolator<Size> extrapolator_;
  Mask running_;
  Floats run_{-1.0F};  // the number of its start
  Floats steps_{0.0F};
  Line<Floats> estimate_;  // the coefficients, sigma and omega
  Floats tau_;
  StartSet found_ = 0;
};

}  // namespace
}  // namespace nflp::detail::lanes
