// What a model of the spread needs of a mean: a value for each row, and a fit with any weights.
#pragma once

#include <vector>

#include "em/models.hpp"

namespace nflp::detail {

// Residuals are in working units, and times the root of the caller's weight. Every array is padded.
class RowwiseMean : public MeanModel {
 public:
  // Of the last step: r, pi, and pi / f².
  struct Weighed {
    const double* resid;
    const double* probs;
    const double* weights;
  };

  // All the rows that it fits, in its own order.
  [[nodiscard]] virtual const Data& data() const = 0;
  [[nodiscard]] virtual Sample all() const = 0;

  // The rows that a sample must hold, rising. Null if no sample can stand in for all rows.
  [[nodiscard]] virtual const std::vector<Index>* rare_rows() const { return nullptr; }

  // The rest of this class is about these rows: all, or a sample of them.
  void select(const Sample& sample) { sample_ = sample; }
  [[nodiscard]] const Sample& sample() const { return sample_; }

  virtual void residuals(const Block& block, const Estimate& estimate, double* r) const = 0;
  // In the caller's units, and without the weights.
  virtual void fitted_values(const Block& block, const Estimate& estimate, double* out) const = 0;

  // Given its residuals, moves the estimate to the fit with the weights w.
  virtual void fit_with(const double* r, const double* w, Estimate& estimate) = 0;

  virtual Weighed weighed(const Estimate& estimate) = 0;
  // Writes the leverages of the last step, and returns the largest.
  virtual double find_leverages(double* leverages) = 0;

 private:
  Sample sample_;
};

}  // namespace nflp::detail
