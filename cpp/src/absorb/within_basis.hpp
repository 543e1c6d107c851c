// The predictors with the effects taken out, for some weights V: X = D A + Z R, where Z' V D = 0
// and Z' V Z = I. In this basis a step for the slopes hardly disturbs the effects.
#pragma once

#include <vector>

#include "absorb/panel.hpp"
#include "absorb/projector.hpp"

namespace nflp::detail {

class WithinBasis {
 public:
  // Keeps a view of `panel`.
  explicit WithinBasis(const Panel& panel) : panel_(panel) {}

  // Takes the candidates in order, and keeps each unless the effects and the earlier ones explain
  // it under these weights. A `reduction` above 0 ends the projections sooner: see Projector.
  // False if one of them failed.
  bool build(const Vector& weights, const std::vector<Index>& candidates, double reduction = 0);

  [[nodiscard]] const std::vector<Index>& kept() const { return kept_; }
  [[nodiscard]] Index rank() const { return static_cast<Index>(kept_.size()); }
  [[nodiscard]] RowView rows() const { return z_.rows(rank()); }
  [[nodiscard]] const Vector& upper() const { return upper_; }                      // R
  [[nodiscard]] const Vector& squared_lengths() const { return squared_lengths_; }  // of Z's rows

  // Adds to the slopes and effects what Z coef is in their terms.
  void add_to(Vector coef, Estimate& fit) const;

  // The reverse: the first `levels` effects and then the coefficients of Z, if those took up all
  // the slopes.
  [[nodiscard]] Vector coordinates(const Estimate& fit, Index levels) const;

 private:
  Vector factor(const Vector& weights, Index count) const;
  double rounding_of(Index column, const Vector& weights) const;

  const Panel& panel_;
  std::vector<Index> kept_;
  Columns z_;
  std::vector<Vector> effects_;  // A, by kept column
  Vector upper_, squared_lengths_;
};

// The columns that the effects and earlier columns do not explain. `basis` is left with their basis
// for the precision weights, if that is true of the result.
bool find_estimable(const Panel& panel, WithinBasis& basis, std::vector<Index>& estimable);

}  // namespace nflp::detail
