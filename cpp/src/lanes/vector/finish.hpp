// From a solution in floats to the fixed point in doubles, by Newton's method.
//
// With u = r / sigma, a fixed point of the iteration solves
//   sum(pi u z) = 0,   sum(pi (u² - 1)) + p = 0,   sum(pi) = omega n.
// The unknowns are the changes of the coefficients in sigmas, of log sigma, and of omega.
#pragma once

#include "lanes/vector/passes.hpp"
#include "mixture/tail.hpp"

namespace nflp::detail::lanes {
namespace {

template <class Size>
class Finisher {
 public:
  Finisher(Group& group, int half, Size p)
      : group_(group),
        half_(group, half),
        all_(double_table(group, half, p)),
        table_{reinterpret_cast<Doubles*>(group.outer_rows), group.stride, 0, p},
        p_(p),
        count_(half_.count()),
        u_(table_.extra(Group::residuals)),
        pi_(table_.extra(Group::probabilities)),
        fall_(table_.extra(Group::spare)),
        rise_(table_.extra(Group::other_spare)) {}

  void run(LaneSet wanted, Solutions& solutions) {
    moving_ = MaskOf<Doubles>::from_mask(half_.own(wanted));
    for (int j = 0; j < p_; ++j) point_[j] = only(moving_, half_.load(solutions.coef[j]));
    point_[p_] = select(moving_, half_.load(solutions.sigma), Doubles(kIdleSigma));
    point_[p_ + 1] = select(moving_, half_.load(solutions.omega), Doubles(0.5));
    settle_inner_rows();
    Doubles steps = half_.load(solutions.steps);
    for (int done = 0; done < kMostNewtonSteps && any(moving_); ++done) {
      evaluate();
      steps += ones_where<Doubles>(moving_);
      Line<Doubles> change;
      if (done > 0) {  // the last factors tell well enough whether this is the fixed point
        const auto arrived = moving_ & (solve(change) <= Doubles(group_.plan->tolerance));
        half_.require(inner_rows_stayed() | ~arrived);
        move(arrived, change);
        write(arrived, solutions);
        moving_ = moving_ & ~arrived;
        if (!any(moving_)) break;
      }
      const auto attracts = factor_jacobian();
      const Doubles length = solve(change);
      const auto is_sound = attracts & (length < Doubles(kLongestNewtonStep)) &
                            (point_[p_ + 1] + change[p_ + 1] < Doubles(1));
      half_.require(is_sound | ~moving_);
      moving_ = moving_ & is_sound;
      move(moving_, change);
    }
    half_.require(~moving_);
    half_.store(steps, solutions.steps);
  }

 private:
  static constexpr double kIdleSigma = 1e6;  // leaves no row in the tail

  // Most rows lie so far inside tau that their probability stays 1. As in EmSums they are summed
  // once, at the origin, and the others are packed together.
  void settle_inner_rows() {
    for (int j = 0; j < p_; ++j) origin_[j] = point_[j];
    for (int lane = 0; lane < kHalfWidth; ++lane) {
      values_of(&tau_)[lane] = lookup_tail(values_of(&point_[p_ + 1])[lane]).tau;
    }
    const Doubles limit = inner_limit_ = (tau_ - kSettledMargin) * point_[p_];
    Doubles* r = all_.extra(Group::residuals);
    Doubles* inner = all_.extra(Group::spare);
    // NOLINTBEGIN(modernize-avoid-c-arrays): see group.hpp
    std::int16_t outer[kHalfWidth][kMostRows + kStrip];
    int counts[kHalfWidth] = {};
    // NOLINTEND(modernize-avoid-c-arrays)
    each_residual(all_, all_.y(), point_.data(), [&](int first, const Strip<Doubles>& strip) {
      for (int k = 0; k < kStrip; ++k) {
        const auto is_outer = abs(r[first + k] = strip[k]) > limit;
        inner[first + k] = only(~is_outer, strip[k]);
        const LaneSet lanes = lanes_of(is_outer);
        for (int lane = 0; lane < kHalfWidth; ++lane) {
          outer[lane][counts[lane]] = static_cast<std::int16_t>(first + k);
          counts[lane] += static_cast<int>(holds(lanes, lane));
        }
      }
    });
    table_.n = kStrip;
    for (const int count : counts)
      table_.n = count > table_.n ? (count + kStrip - 1) / kStrip * kStrip : table_.n;
    for (int j = 0; j <= p_; ++j) {
      const Doubles* from = j < p_ ? all_.column(j) : r;
      Doubles* to = table_.column(j);
      for (int i = 0; i < table_.n; ++i) to[i] = Doubles(0);
      for (int lane = 0; lane < kHalfWidth; ++lane) {
        for (int i = 0; i < counts[lane]; ++i)
          values_of(to + i)[lane] = values_of(from + outer[lane][i])[lane];
      }
    }
    sum_inner_rows(inner);
  }

  // `inner` holds their residuals, and 0 for the outer rows.
  void sum_inner_rows(const Doubles* inner) {
    for (int i = 0; i < table_.n; ++i) pi_[i] = Doubles(1);
    products(table_, table_.y(), pi_, settled_);
    for (int a = 0; a < p_; ++a) {  // Z' Z is I
      for (int b = a; b < p_; ++b)
        settled_[b][a] = settled_[a][b] = Doubles(a == b ? 1 : 0) - settled_[a][b];
      settled_[a][p_] = dot(all_.column(a), inner, all_.n);
    }
    settled_[p_][p_] = dot(inner, inner, all_.n);
  }

  [[nodiscard]] MaskOf<Doubles> inner_rows_stayed() const {
    const Doubles moved = sqrt(squared_distance(point_.data(), origin_.data(), p_));
    return fma(moved, half_.load(group_.basis.longest_row), inner_limit_) < tau_ * point_[p_];
  }

  // The products at the point, and the errors of the equations.
  void evaluate() {
    for (int j = 0; j < p_; ++j) shift_[j] = point_[j] - origin_[j];
    const Doubles inverse_sigma = Doubles(1) / point_[p_];
    Doubles* u = u_;
    each_residual(table_, table_.y(), shift_.data(), [&](int first, const Strip<Doubles>& r) {
      for (int k = 0; k < kStrip; ++k) u[first + k] = r[k] * inverse_sigma;
    });
    const Doubles lost = weigh_outer_rows();
    products(table_, u, pi_, sums_);

    // With G = Z'Z and b = Z'r at the origin, a shift d gives Z'r = b - G d, and takes d'(b + Z'r)
    // from r'r.
    Doubles squares = settled_[p_][p_];
    for (int a = 0; a < p_; ++a) {
      Doubles product = settled_[a][p_];
      for (int b = 0; b < p_; ++b) product = fnma(settled_[a][b], shift_[b], product);
      for (int b = a; b < p_; ++b) sums_[a][b] += settled_[a][b];
      squares = fnma(shift_[a], settled_[a][p_] + product, squares);
      errors_[a] = sums_[a][p_] = fma(product, inverse_sigma, sums_[a][p_]);
    }
    sums_[p_][p_] = fma(squares * inverse_sigma, inverse_sigma, sums_[p_][p_]);
    errors_[p_] = sums_[p_][p_] - (count_ - lost) + static_cast<double>(p_);
    errors_[p_ + 1] = (count_ * (Doubles(1) - point_[p_ + 1])) - lost;
  }

  // Stores pi, its fall with log |u|, and its rise with omega. The slope of pi is 0 at tau, so
  // omega acts through lambda alone. Returns the sum of 1 - pi.
  Doubles weigh_outer_rows() {
    Doubles index;
    Doubles log_log_tau;
    Doubles far;
    for (int lane = 0; lane < kHalfWidth; ++lane) {
      const ProbabilityRule rule =
          probability_rule(1, lookup_tail(values_of(&point_[p_ + 1])[lane]));
      values_of(&tau_)[lane] = rule.tau;
      values_of(&index)[lane] = rule.index;
      values_of(&log_log_tau)[lane] = rule.log_log_tau;
      values_of(&far)[lane] = rule.far;
    }
    constexpr double kRootHalfPi = 1.2533141373155003;
    const Doubles tau = tau_;
    const Doubles power = index + 1;
    const Doubles omega = point_[p_ + 1];
    const Doubles log_tau = power / fma(tau, tau, Doubles(-1));
    const Doubles index_slope =
        index * index * kRootHalfPi * xsimd::exp(tau * tau * 0.5) / (tau * log_tau * omega * omega);
    const Doubles inverse_tau = Doubles(1) / tau;
    // A loop for each function lets the processor overlap their long chains of latency.
    const int n = table_.n;
    for (int i = 0; i < n; ++i) fall_[i] = xsimd::log(min(max(abs(u_[i]), tau), far));
    for (int i = 0; i < n; ++i) rise_[i] = xsimd::log(fall_[i]) - log_log_tau;
    Doubles lost(0);
    for (int i = 0; i < n; ++i) {
      const Doubles size = min(abs(u_[i]), far);
      const Doubles exponent = fma(power, rise_[i], (tau - size) * (tau + size) * 0.5);
      const Doubles pi = only((size > tau) & (size < far),
                              min(xsimd::exp(exponent) * size * inverse_tau, Doubles(1)));
      pi_[i] = select(size > tau, pi, Doubles(1));
      lost += Doubles(1) - pi_[i];
      fall_[i] = pi * (fma(size, size, Doubles(-1)) - (power / fall_[i]));
      rise_[i] *= pi * index_slope;
    }
    return lost;
  }

  // Minus the derivatives of the equations, as L U. Its pivots are positive at a solution that
  // attracts the iteration. Returns the lanes in which they clearly are.
  MaskOf<Doubles> factor_jacobian() {
    const int q = p_ + 1;
    Matrix<Doubles>& m = jacobian_;
    Line<Doubles> by_size;   // the sums of [z u] fall / u
    Line<Doubles> by_omega;  // and of [z u] rise u
    Doubles rises(0);
    for (int a = 0; a < q; ++a) {
      by_size[a] = by_omega[a] = Doubles(0);
      for (int b = a; b < q; ++b) m[a][b] = sums_[a][b];
    }
    for (int i = 0; i < table_.n; ++i) {
      Line<Doubles> row;
      for (int j = 0; j < p_; ++j) row[j] = table_.column(j)[i];
      const Doubles u = row[p_] = u_[i];
      const Doubles per_size = fall_[i] * u / max(u * u, Doubles(1));
      rises += rise_[i];
      for (int a = 0; a < q; ++a) {
        by_size[a] = fma(row[a], per_size, by_size[a]);
        by_omega[a] = fma(row[a], rise_[i] * u, by_omega[a]);
        const Doubles left = row[a] * fall_[i];
        for (int b = a; b < q; ++b) m[a][b] = fnma(left, row[b], m[a][b]);
      }
    }
    for (int a = 0; a < q; ++a) {
      for (int b = a + 1; b < q; ++b) m[b][a] = m[a][b];
      m[p_][a] += sums_[a][p_] + by_size[a];
      m[a][q] = -by_omega[a];
      m[q][a] = -by_size[a];
    }
    m[p_][q] += rises;
    m[q][q] = count_ - rises;

    MaskOf<Doubles> attracts(true);
    for (int j = 0; j <= q; ++j) {
      const Doubles unmoved = j < q ? sums_[j][j] : count_;
      attracts = attracts & (m[j][j] > unmoved * kLeastAttraction);
      m[j][j] = Doubles(1) / m[j][j];
      for (int a = j + 1; a <= q; ++a) {
        m[a][j] *= m[j][j];
        for (int b = j + 1; b <= q; ++b) m[a][b] = fnma(m[a][j], m[j][b], m[a][b]);
      }
    }
    return attracts;
  }

  // Newton's step. Returns a bound on its size, in the units of the tolerance.
  Doubles solve(Line<Doubles>& change) const {
    for (int a = 0; a < p_ + 2; ++a) {
      change[a] = errors_[a];
      for (int j = 0; j < a; ++j) change[a] = fnma(jacobian_[a][j], change[j], change[a]);
    }
    back_substitute(jacobian_, p_ + 2, change.data());
    Doubles squares(0);
    for (int j = 0; j < p_; ++j) squares = fma(change[j], change[j], squares);
    return (sqrt(squares) * half_.load(group_.basis.longest_row)) + abs(change[p_]) +
           abs(change[p_ + 1]);
  }

  void move(const MaskOf<Doubles>& lanes, const Line<Doubles>& change) {
    const Doubles sigma = point_[p_];
    for (int j = 0; j <= p_; ++j)
      point_[j] = select(lanes, fma(change[j], sigma, point_[j]), point_[j]);
    point_[p_ + 1] += only(lanes, change[p_ + 1]);
  }

  void write(const MaskOf<Doubles>& lanes, Solutions& out) const {
    if (!any(lanes)) return;
    const auto put = [&](const Doubles& value, PerLane<double>& to) {
      half_.store(select(lanes, value, half_.load(to)), to);
    };
    for (int j = 0; j < p_; ++j) {
      put(point_[j], out.coef[j]);
      for (int c = j; c < p_; ++c) put(sums_[j][c], out.gram[j][c]);
    }
    put(point_[p_], out.sigma);
    put(point_[p_ + 1], out.omega);
    const Doubles* pi = pi_;
    put(sum_of<Doubles>(table_.n,
                        [=](int i) { return ones_where<Doubles>(pi[i] < Doubles(kOutlierProb)); }),
        out.outliers);
    put(sum_of<Doubles>(table_.n,
                        [=](int i) { return only(pi[i] < Doubles(kOutlierProb), pi[i]); }),
        out.outlier_weight);
  }

  Group& group_;
  Half half_;
  const Table<Doubles, Size> all_;
  Table<Doubles, Size> table_;  // the outer rows, with their residuals at the origin as response
  Size p_;
  Doubles count_;
  Doubles* u_;
  Doubles* pi_;
  Doubles* fall_;
  Doubles* rise_;
  Doubles tau_, inner_limit_;
  MaskOf<Doubles> moving_;
  Line<Doubles> point_;  // the coefficients, sigma and omega
  Line<Doubles> origin_, shift_, errors_;
  Matrix<Doubles> settled_, sums_, jacobian_;
};

}  // namespace
}  // namespace nflp::detail::lanes
