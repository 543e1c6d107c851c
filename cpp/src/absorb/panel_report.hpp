// A fit with absorbed effects, in the caller's units and rows.
#pragma once

#include <vector>

#include "absorb/within_basis.hpp"
#include "output/doubts.hpp"
#include "output/reported_fit.hpp"

namespace nflp::detail {

class PanelReporter {
 public:
  // Keeps a view of its arguments. `source` has all the caller's rows.
  PanelReporter(const Data& source, const Panel& panel, const std::vector<Index>& estimable);

  // For both, `basis` must be that of the fit's `probs`.
  void write(const Estimate& fit, const WithinBasis& basis, const Vector& probs,
             ReportedFit& out) const;
  [[nodiscard]] std::vector<bool> find_weak(const Estimate& fit, const WithinBasis& basis,
                                            const Vector& probs) const;

  // Only the slopes, the effects, sigma and omega; and the reverse.
  void describe(const Estimate& fit, ReportedFit& out) const;
  void convert(const ReportedFit& fit, Estimate& out) const;
  // For y in units of its typical size.
  [[nodiscard]] Vector working_slopes(const Vector& params) const;

  // Empty if the effects of any levels add up to a number that the rows identify. Else a number for
  // each level, by factor, whose sum is 0 for just those combinations. `rank` is that of all
  // dummies.
  [[nodiscard]] std::vector<Vector> ambiguity(Index rank) const;

  [[nodiscard]] Index parts() const;  // that no row links to each other; 1 for one factor

 private:
  void write_slopes(const Estimate& fit, const WithinBasis& basis, ReportedFit& slopes) const;
  void write_rows(const Estimate& fit, ReportedFit& out) const;
  void add_centers(double sign, const Vector& params, Vector& effects) const;
  [[nodiscard]] Vector raw_effects(const Estimate& fit, const Vector& params) const;
  [[nodiscard]] std::vector<Vector> by_factor(const Vector& values) const;
  void normalise(Vector& effects) const;
  [[nodiscard]] double rest_of_row(Index source_row, const Vector& params) const;
  [[nodiscard]] double total_effect_norm(const Estimate& fit, const Vector& probs) const;
  void find_undecided(const Estimate& fit, const Vector& probs,
                      std::vector<std::int64_t>& rows) const;

  const Data& source_;
  const Panel& panel_;
  const Factors& factors_;
  const std::vector<Index>& estimable_;
  Ids parts_;
};

// The doubts that the residuals raise. `source` has all the caller's rows, and the model of their
// spread.
Findings check_panel(const Data& source, const Panel& panel, const ReportedFit& fit);

}  // namespace nflp::detail
