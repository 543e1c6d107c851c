// The scale model whose log f is linear in some terms.
#pragma once

#include <vector>

#include "em/rowwise_mean.hpp"
#include "spread/guard.hpp"

namespace nflp::detail {

// With u = r / (sigma f), probabilities pi of being normal, and leverages h, a solution has
//   a mean, sigma and omega that solve the paper's equations for the precision weights 1 / f²;
//   slopes with sum m (z - mean z) (pi u² + k h - c pi (1 - h)) = 0.
// Here m is the influence of a row, c makes the two parts' totals agree, and the charge k grows
// from 0 as omega falls from 1. At omega = 1 and m = 1 this is restricted maximum likelihood.
class LogLinearScale final : public ScaleModel {
 public:
  // Works on the current rows of the terms.
  LogLinearScale(RowwiseMean& mean, Passes& passes, SpreadTerms& terms)
      : mean_(mean),
        passes_(passes),
        terms_(terms),
        guard_(mean, passes, terms),
        scoring_(passes) {}

  // Holds log f within this range, until the start of the next run.
  void hold_within(SpreadRange range) { range_ = range; }

  // Among the rows of the run.
  [[nodiscard]] const std::vector<Index>& guarded_rows() const { return guard_.rows(); }
  // These two are about the last step: the most that it changed a log f, and whether the terms
  // left the slopes open.
  [[nodiscard]] double last_change() const { return change_.spread; }
  [[nodiscard]] bool slopes_are_open() const { return slopes_are_open_; }

  [[nodiscard]] bool is_constant() const override { return false; }
  void start() override;
  const double* inverse_factors(Estimate& estimate) override;
  bool refit(double squares, double freedom, Estimate& estimate) override;
  double measure(const Estimate& from, const Estimate& to, double others) override;
  [[nodiscard]] bool is_precise_enough(const Estimate& estimate) const override;
  bool mend(const Round& round, std::optional<Ending> ending, const Estimate& from,
            Estimate& to) override;
  [[nodiscard]] double step_length() const override { return step_length_; }

 private:
  // The size of a step, in units of the spread.
  struct Change {
    double fit = 0;
    double spread = 0;
  };

  void restart();
  void fit_leverages();
  void move_slopes(Estimate& estimate);
  bool stop_circling(int step, Estimate& estimate);

  RowwiseMean& mean_;
  Passes& passes_;
  SpreadTerms& terms_;
  SpreadGuard guard_;
  Scoring scoring_;
  SpreadRange range_;

  RowwiseMean::Weighed rows_{};
  Buffer inverse_factors_, leverages_;
  double largest_leverage_ = 1;
  double moved_since_leverages_ = 0;
  Vector mean_leverage_;  // the fit of h on the terms: in a level, its mean
  Vector step_;
  double step_length_ = 1;
  double largest_step_ = 0;  // in this span of steps
  double largest_step_before_ = 0;
  Change change_;
  bool slopes_are_open_ = false;
};

}  // namespace nflp::detail
