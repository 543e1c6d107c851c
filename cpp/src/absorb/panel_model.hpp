// The mean of the model with all the dummies, which are never formed.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "absorb/level_search.hpp"
#include "absorb/leverages.hpp"
#include "absorb/within_basis.hpp"
#include "em/rowwise_mean.hpp"

namespace nflp::detail {

class PanelModel final : public RowwiseMean {
 public:
  // Keeps a view of its arguments. `basis` is its workspace, and after a run holds the basis for
  // the run's last weights. `levels` counts those that the core identifies.
  void load(const Panel& panel, WithinBasis& basis, const std::vector<Index>& estimable,
            Index levels);

  // Least squares. `has_basis` says that the basis is already that of the precision weights. It
  // ends as `collapsed`, with sigma = 0, if it fits every row.
  Ending fit_all(Estimate& fit, bool has_basis);

  // Says how a run has really ended. One that has collapsed becomes an exact fit, if it is one: the
  // rows that lie on it get residuals of 0.
  Ending finish(Ending ending, Estimate& fit);

  // The probabilities in the last step, and those times the precision weights.
  [[nodiscard]] const Vector& probs() const { return probs_; }
  [[nodiscard]] const Vector& weights() const { return weights_; }

  Size start(const Estimate& fit) override;
  std::optional<Ending> ends_at(const Estimate& fit, const Tail& tail) override;
  double weigh(const Round& round, Estimate& fit) override;
  Step refit(const Round& round, Estimate& fit) override;
  Move measure(const Estimate& from, const Estimate& to) override;
  [[nodiscard]] double noise_floor(const Estimate& fit) const override;
  void extrapolate(Accelerator& accelerator, const Estimate& from, Estimate& to) override;

  [[nodiscard]] const Data& data() const override { return panel_->data(); }
  [[nodiscard]] Sample all() const override;
  void residuals(const Block& block, const Estimate& fit, double* r) const override;
  void fitted_values(const Block& block, const Estimate& fit, double* out) const override;
  void fit_with(const double* r, const double* w, Estimate& fit) override;
  Weighed weighed(const Estimate& fit) override;
  double find_leverages(double* leverages) override;

 private:
  double set_weights();
  void renew_basis();
  void step(Estimate& fit, double reduction);
  void add_slopes(const Vector& coef, Estimate& fit);
  [[nodiscard]] Estimate coordinates(const Estimate& fit) const;
  [[nodiscard]] double freedom(double lost) const;
  [[nodiscard]] double sum_of_squares(const Estimate& fit) const;
  Ending finish_exactly(Estimate& fit);
  double mark_exact_rows(const Estimate& fit);

  const Panel* panel_ = nullptr;
  WithinBasis* basis_ = nullptr;
  std::vector<Index> estimable_;
  Index rank_ = 0;
  std::unique_ptr<Projector> projector_;
  std::unique_ptr<LevelSearch> levels_;
  std::unique_ptr<Leverages> leverages_;  // null until they are needed

  const double* roots_ = nullptr;  // of the precision weights: the panel's, or those over f
  Vector probs_, weights_, basis_weights_;
  Vector spread_roots_, weighted_resid_, spread_weights_;  // only for a model of the spread
  Vector scratch_, moved_, effects_;

  // Of the run at hand.
  std::optional<double> floor_;
  double drift_ = 0;  // how much the leverages have changed since the basis was built
  int renewal_ = 1;   // the next step at which it is built again in any case
  bool may_be_last_ = false;
  bool is_careful_ = false;
  bool is_solved_ = true;  // whether every projection since the last change of basis was
};

}  // namespace nflp::detail
