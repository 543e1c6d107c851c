// The centre of the starts. It follows SEstimator and Rewls.
#pragma once

#include "initial/s_estimator.hpp"
#include "initial/tuning.hpp"
#include "lanes/vector/fits.hpp"

namespace nflp::detail::lanes {
namespace {

inline Floats inverse_width(const Floats& s) { return floats(1 / kBisquareBreakdownWidth) / s; }

// 1 - u² inside the bisquare's width, and 0 outside it.
XSIMD_INLINE Floats bisquare_base(const Floats& u) { return max(fnma(u, u, Floats(1)), Floats(0)); }

template <class Size>
Floats sum_of_rho(const Table<Floats, Size> table, const Floats* coef, const Floats inverse) {
  Floats even(0);
  Floats odd(0);
  each_residual(table, table.y(), coef, [&](int, const Strip<Floats>& r) {
    for (int k = 0; k < kStrip; ++k) {
      const Floats base = bisquare_base(r[k] * inverse);
      (k % 2 == 0 ? even : odd) += fnma(base * base, base, Floats(1));
    }
  });
  return even + odd;
}

// The subsets whose fits wait for a closer look. Each lane has a queue of its own, so that the
// costly passes are made when most lanes have a use for them.
class Queues {
 public:
  void push(LaneSet lanes, int subset) {
    for (int lane = 0; lane < kWidth; ++lane) {
      subsets_[lane][last_[lane]] = static_cast<std::int16_t>(subset);
      last_[lane] += static_cast<int>(holds(lanes, lane));
    }
    waiting_ |= lanes;
  }

  // Takes the next subset of each of these lanes, which must be waiting.
  void pop(LaneSet lanes, PerLane<std::int32_t>& subsets) {
    for (int lane = 0; lane < kWidth; ++lane) {
      subsets.of[lane] = holds(lanes, lane) ? subsets_[lane][first_[lane]] : subsets.of[lane];
      first_[lane] += static_cast<int>(holds(lanes, lane));
      waiting_ &= ~(static_cast<LaneSet>(first_[lane] == last_[lane]) << lane);
    }
  }

  [[nodiscard]] LaneSet waiting() const { return waiting_; }

 private:
  // NOLINTBEGIN(modernize-avoid-c-arrays): see group.hpp
  std::int16_t subsets_[kWidth][kMostSubsets + kSpareSubsets + 1];
  int first_[kWidth] = {};
  int last_[kWidth] = {};
  // NOLINTEND(modernize-avoid-c-arrays)
  LaneSet waiting_ = 0;
};

template <class Size>
class CenterFinder {
 public:
  explicit CenterFinder(FloatGroup<Size>& fits)
      : fits_(fits),
        table_(fits.table),
        r_(table_.extra(Group::residuals)),
        w_(table_.extra(Group::probabilities)),
        target_((fits.count - floats(fits.p)) * 0.5F),
        scale_tolerance_(
            select(fits.takes_short_cuts, Floats(kShortScaleTolerance), Floats(kScaleTolerance))) {}

  // The REWLS fit, with the S-estimator's scale.
  const Fit& find() {
    const Plan& plan = fits_.plan;
    for (Fit& fit : best_) {
      fits_.set_zero(fit);
      fit.sigma = Floats(kHuge);
    }
    try_subsets();
    add_least_squares(best_[plan.shortlist], best_[plan.shortlist + 1]);
    for (int k = 0; k < plan.shortlist + 2; ++k) refine(plan.first_steps, best_[k]);
    keep_best(plan.shortlist + 2, fits_.count * (plan.same_fit * plan.same_fit));
    for (int k = 0; k < plan.finalists; ++k)
      refine(plan.last_steps, best_[k], k > 0 ? best_.data() : nullptr);
    keep_best(plan.finalists, fits_.count * kSameSquaredDistance);
    reweight(best_[0]);
    return best_[0];
  }

 private:
  static constexpr int kMostFits = 5;
  // In s² for each row. Floats cannot tell nearer fits apart.
  static constexpr float kSameSquaredDistance = 1e-8F;

  // Some of the rows, and the most rho that a promising fit has there.
  struct Screen {
    Table<Floats, Size> rows;
    Floats most;
  };

  // Copies the rows of a screen. In a lane that lacks it, all rows stand in for the first, and
  // every fit passes the second.
  Screen make_screen(int number, Floats* room) const {
    const int size = number == 0 ? kFirstScreenRows : kSecondScreenRows;
    const auto& chosen = fits_.group.screen_rows[number];
    LaneSet screened = 0;
    int n = 0;
    for (int lane = 0; lane < kWidth; ++lane) {
      const int all = number == 0 ? fits_.group.count.of[lane] : 0;
      screened |= static_cast<LaneSet>(chosen[lane] != nullptr) << lane;
      const int own = chosen[lane] != nullptr ? size : all;
      n = own > n ? own : n;
    }
    const Floats unscreened = number == 0 ? target_ : Floats(kHuge);
    if (screened == 0)
      return {{table_.z, table_.stride, number == 0 ? table_.n : 0, table_.p}, unscreened};

    const Table<Floats, Size> rows{room, kScreenStride, (n + kStrip - 1) / kStrip * kStrip,
                                   table_.p};
    for (int i = 0; i < rows.n; ++i) {
      PerLane<std::int32_t> sources;
      for (int lane = 0; lane < kWidth; ++lane) {
        sources.of[lane] = chosen[lane] == nullptr ? i : chosen[lane][i % size];
      }
      const Mask is_used = i < size ? Mask(true) : ~mask_of(screened);
      for (int j = 0; j <= table_.p; ++j) {
        rows.column(j)[i] = only(is_used, gather(table_.column(j), Ints::load_aligned(sources.of)));
      }
    }
    const Floats most = fma(floats(tuning::kScreenMargin), sqrt(floats(size)), floats(size / 2.0));
    return {rows, select(mask_of(screened), most, unscreened)};
  }

  [[nodiscard]] const Floats& scale_to_beat() const {
    return best_[fits_.plan.shortlist - 1].sigma;
  }

  Mask passes(const Screen& screen, const Floats* coef) const {
    return sum_of_rho(screen.rows, coef, inverse_width(scale_to_beat())) <= screen.most;
  }

  // The scale to beat only falls. So a fit that fails an earlier one would fail in its turn too,
  // and it does not matter when the queues are served.
  void try_subsets() {
    Floats* room = vectors_of(fits_.group.scratch);
    const std::array<Screen, 2> screens{make_screen(0, room),
                                        make_screen(1, room + (kScreenStride * (table_.p + 1)))};
    const Floats* coef = vectors_of(fits_.group.subset_fits);
    Queues queues;
    for (int subset = 0; subset < fits_.plan.subsets + kSpareSubsets; ++subset, coef += table_.p) {
      const LaneSet lanes = fits_.group.has_fit[subset] & lanes_of(fits_.sure);
      if (lanes != 0) queues.push(lanes & lanes_of(passes(screens[0], coef)), subset);
      while (queues.waiting() != 0 && are_most(queues.waiting())) serve(queues, screens);
    }
    while (queues.waiting() != 0) serve(queues, screens);
  }

  [[nodiscard]] bool are_most(LaneSet lanes) const {
    LaneSet idle = lanes_of(fits_.sure) & ~lanes;
    for (int spared = 0; spared < kWidth / 4; ++spared) idle &= idle - 1;
    return idle == 0;
  }

  // Gives each lane's next promising fit its scale, and its place in the shortlist.
  void serve(Queues& queues, const std::array<Screen, 2>& screens) {
    PerLane<std::int32_t> subsets{};
    Fit trial;
    LaneSet promising = 0;
    for (LaneSet next = queues.waiting(); next != 0; next = queues.waiting() & ~promising) {
      queues.pop(next, subsets);
      const Ints first = Ints::load_aligned(subsets.of) * static_cast<int>(table_.p);
      for (int j = 0; j < table_.p; ++j)
        trial.coef[j] = gather(vectors_of(fits_.group.subset_fits) + j, first);
      for (const Screen& screen : screens) {
        if (screen.rows.z != table_.z) next &= lanes_of(passes(screen, trial.coef.data()));
      }
      promising |= next;
    }
    Mask lanes = mask_of(promising) & fits_.sure;
    if (!any(lanes)) return;
    store_residuals(table_, trial.coef.data(), r_);
    trial.sigma = scale_to_beat();
    const Mask has_rival = trial.sigma < Floats(kHuge);
    if (any(lanes & ~has_rival)) {
      trial.sigma = select(has_rival, trial.sigma, sqrt(dot(r_, r_, table_.n) / fits_.count));
    }
    lanes = solve_scale(lanes, has_rival, trial.sigma);
    trial.sigma = select(lanes, trial.sigma, Floats(kHuge));
    const int place = fits_.plan.shortlist;
    fits_.take(Mask(true), trial, best_[place]);
    insert(place, fits_.count * kSameSquaredDistance);
  }

  // Newton's method for the stored residuals: in 1 / s², and near the root in its log, where the
  // sum of rho is almost straight. Where `must_fall`, a lane drops out unless
  // its root lies below the first s. Returns the others.
  Mask solve_scale(Mask lanes, const Mask& must_fall, Floats& s) {
    Mask moving = lanes;
    for (int done = 0; done < kMostScaleSteps && any(moving); ++done) {
      const Floats inverse = inverse_width(s);
      const Floats* r = r_;
      std::array<Floats, 2> rho{Floats(0), Floats(0)};
      std::array<Floats, 2> slope = rho;
      for (int i = 0, n = table_.n; i < n; i += 2) {
        for (int k = 0; k < 2; ++k) {
          const Floats base = bisquare_base(r[i + k] * inverse);
          const Floats square = base * base;
          rho[k] += fnma(square, base, Floats(1));
          slope[k] = fma(square, Floats(1) - base, slope[k]);
        }
      }
      const Floats gap = target_ - (rho[0] + rho[1]);
      if (done == 0) moving = lanes = lanes & (~must_fall | (gap > Floats(0)));
      const Floats ratio = gap / fma(Floats(3), slope[0] + slope[1], Floats(kFloatTie));
      const Floats factor =
          select(abs(ratio) < Floats(0.5F),
                 fma(ratio * ratio, fma(ratio, Floats(1.0F / 6), Floats(0.5F)), ratio + 1),
                 max(ratio + 1, floats(tuning::kLeastScaleFactor)));
      s = select(moving, s / sqrt(factor), s);
      moving = moving & (abs(ratio) > scale_tolerance_) & (s > fits_.least_sigma * kFloatTie);
    }
    fits_.require(lanes, ~moving & (s > fits_.least_sigma));
    return lanes;
  }

  // Moves the fit at `place` up among the earlier ones, which are in order, unless it repeats one.
  void insert(int place, const Floats& near) {
    Fit& fit = best_[place];
    Mask repeats(false);
    for (int k = 0; k < place; ++k) {
      const Floats apart = squared_distance(best_[k].coef.data(), fit.coef.data(), table_.p);
      repeats =
          repeats | ((abs(best_[k].sigma - fit.sigma) < fit.sigma * floats(tuning::kSameScale)) &
                     (apart < near * fit.sigma * fit.sigma));
    }
    fit.sigma = select(repeats, Floats(kHuge), fit.sigma);
    Mask rises(true);
    for (int k = place; k > 0; --k) {
      rises = rises & (best_[k].sigma < best_[k - 1].sigma * (1 - kFloatTie));
      const auto swap = [&](Floats& a, Floats& b) {
        const Floats other = select(rises, a, b);
        a = select(rises, b, a);
        b = other;
      };
      for (int j = 0; j < table_.p; ++j) swap(best_[k].coef[j], best_[k - 1].coef[j]);
      swap(best_[k].sigma, best_[k - 1].sigma);
    }
  }

  void keep_best(int among, const Floats& near) {
    for (int place = 1; place < among; ++place) insert(place, near);
  }

  void add_least_squares(Fit& of_all, Fit& of_central) {
    const auto add = [&](const Mask& lanes, Fit& fit) {
      store_residuals(table_, fit.coef.data(), r_);
      fit.sigma = select(lanes, best_[0].sigma, Floats(kHuge));
      solve_scale(lanes, Mask(false), fit.sigma);
      refine(1, fit);
    };
    fits_.set_zero(of_all);
    add(fits_.sure, of_all);
    const Mask has_outer = fits_.sure & fits_.has_outer;
    fits_.step(has_outer, table_.y(), table_.extra(Group::weights), of_central);
    add(has_outer, of_central);
  }

  // `better` is a fit that has been refined already.
  void refine(int steps, Fit& fit, const Fit* better = nullptr) {
    Mask moving = fits_.sure & (fit.sigma < Floats(kHuge));
    if (!any(moving)) return;
    const float tolerance = fits_.plan.scale_search_tolerance;
    const Floats enough = fits_.count * (tolerance * tolerance);
    Floats* r = r_;
    Floats* w = w_;
    store_residuals(table_, fit.coef.data(), r);
    for (int done = 0; done < steps && any(moving); ++done) {
      const Floats inverse = inverse_width(fit.sigma);
      for (int i = 0, n = table_.n; i < n; ++i) {
        const Floats base = bisquare_base(r[i] * inverse);
        w[i] = base * base;
      }
      Line<Floats> previous;
      for (int j = 0; j < table_.p; ++j) previous[j] = fit.coef[j];
      fits_.step(moving, r, w, fit);
      store_residuals(table_, fit.coef.data(), r);
      solve_scale(moving & fits_.sure, Mask(false), fit.sigma);
      const Floats moved = squared_distance(previous.data(), fit.coef.data(), table_.p);
      moving = moving & fits_.sure & (moved > enough * fit.sigma * fit.sigma);
      if (better == nullptr) continue;
      const Floats apart = squared_distance(better->coef.data(), fit.coef.data(), table_.p);
      const Floats near = fit.sigma * kSameMinimum;
      moving = moving & ~(fits_.takes_short_cuts & (apart < fits_.count * near * near));
    }
  }

  void reweight(Fit& fit) {
    store_residuals(table_, fit.coef.data(), r_);
    const Floats inverse = Floats(1) / fit.sigma;
    Floats* sizes = table_.extra(Group::spare);  // negative, so that the largest come first
    for (int i = 0; i < table_.n; ++i) sizes[i] = -abs(r_[i] * inverse);
    sort(sizes, table_.n);
    Floats excess(0);
    for (int i = 0; i < table_.n; ++i) {
      const Mask is_large = fits_.sure & (sizes[i] <= floats(-tuning::kLeastDropped));
      if (!any(is_large)) break;
      const Floats normal = fits_.count * xsimd::erfc(sizes[i] * -0.70710678F);
      excess = max(excess, only(is_large, floats(i + 1) - max(xsimd::ceil(normal), Floats(1))));
    }
    const Floats threshold = -gather(sizes, xsimd::to_int(excess));
    const Floats limit = select(sizes[0] <= floats(-tuning::kLeastDropped),
                                threshold * (1 - kFloatTie), Floats(kHuge));
    for (int i = 0; i < table_.n; ++i) w_[i] = ones_where<Floats>(abs(r_[i] * inverse) < limit);
    fits_.step(fits_.sure, r_, w_, fit);
  }

  static constexpr int kFirstScreenRows = tuning::kScreenRows[0];
  static constexpr int kSecondScreenRows = tuning::kScreenRows[1];
  static constexpr int kScreenStride = kSecondScreenRows + 2;

  FloatGroup<Size>& fits_;
  const Table<Floats, Size> table_;
  Floats* r_;
  Floats* w_;
  Floats target_, scale_tolerance_;
  std::array<Fit, kMostFits> best_;
};

}  // namespace
}  // namespace nflp::detail::lanes
