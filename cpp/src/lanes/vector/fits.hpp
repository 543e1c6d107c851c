// What the parts of the search in floats share.
#pragma once

#include "initial/centrality.hpp"
#include "initial/tuning.hpp"
#include "lanes/vector/passes.hpp"

namespace nflp::detail::lanes {
namespace {

// Coefficients and a scale. An infinite scale marks a lane that has no such fit.
struct Fit {
  Line<Floats> coef;
  Floats sigma;
};

template <class Size>
class FloatGroup {
 public:
  FloatGroup(Group& shared, Size size)
      : group(shared),
        plan(*shared.plan),
        table(float_table(shared, size)),
        p(size),
        count(xsimd::to_float(Ints::load_aligned(shared.count.of))),
        least_sigma(to_floats(shared.basis.least_sigma)),
        longest_row(to_floats(shared.basis.longest_row)),
        takes_short_cuts((count >= floats(kLeastRowsForShortCuts)) &
                         (longest_row * longest_row < Floats(kMostLeverageForShortCuts))),
        sure(mask_of(shared.sure)) {}

  // Hands over those of the `lanes` in which this fails. Written this way round, a NaN fails.
  void require(const Mask& lanes, const Mask& holds) { sure = sure & (holds | ~lanes); }

  [[nodiscard]] Mask has_row(int i) const { return Floats(static_cast<float>(i)) < count; }

  void take(const Mask& lanes, const Fit& from, Fit& to) const {
    for (int j = 0; j < p; ++j) to.coef[j] = select(lanes, from.coef[j], to.coef[j]);
    to.sigma = select(lanes, from.sigma, to.sigma);
  }

  void set_zero(Fit& fit) const {
    for (int j = 0; j < p; ++j) fit.coef[j] = Floats(0);
  }

  // Given the residuals of a fit, moves some of its lanes to the fit with weights w.
  void step(const Mask& lanes, const Floats* r, const Floats* w, Fit& fit) {
    Matrix<Floats> sums;
    products(table, r, w, sums);
    Line<Floats> moved;
    require(lanes, step_coefficients(sums, p, fit.coef.data(), moved.data()));
    for (int j = 0; j < p; ++j) fit.coef[j] = select(lanes, moved[j], fit.coef[j]);
  }

  // value(i) for the rows of each lane, in rising order.
  template <class Value>
  Floats* sorted(const Value& value) const {
    Floats* out = table.extra(Group::spare);
    for (int i = 0; i < table.n; ++i) out[i] = select(has_row(i), value(i), Floats(kHuge));
    sort(out, table.n);
    return out;
  }

  // Turns the rows' distances from the medians into the weights of Centrality.
  void mark_central_rows() {
    Floats* w = table.extra(Group::weights);
    const Floats* in_order = sorted([=](int i) { return w[i]; });
    const Floats last_central = at_rank(
        in_order, group, 0, [](int rows) { return static_cast<int>(Centrality::kShare * rows); });
    const Floats edge =
        fma(last_central, floats(1 + tuning::kRelativeEdgeTie), floats(tuning::kAbsoluteEdgeTie));
    has_outer = at_rank(in_order, group, 0, [](int rows) { return rows - 1; }) > edge;
    for (int i = 0; i < table.n; ++i) {
      const Floats ratio = edge / w[i];
      w[i] = select(w[i] <= edge, Floats(1), ratio * ratio * floats(tuning::kOuterWeight));
    }
  }

  Group& group;
  const Plan& plan;
  const Table<Floats, Size> table;
  const Size p;
  const Floats count;
  const Floats least_sigma;
  const Floats longest_row;
  const Mask takes_short_cuts;  // see kLeastRowsForShortCuts
  Mask sure;
  Mask has_outer{false};  // rows that are not central
};

}  // namespace
}  // namespace nflp::detail::lanes
