// What a sandwich asks of a fitted mean. The scores, the bread, the meat and the flags are then the
// same for every kind of mean.
#pragma once

#include <vector>

#include "linalg/symmetric.hpp"
#include "sandwich/fitted_rows.hpp"

namespace nflp::detail {

class FittedMean {
 public:
  FittedMean() = default;
  virtual ~FittedMean() = default;
  FittedMean(const FittedMean&) = delete;
  FittedMean& operator=(const FittedMean&) = delete;
  FittedMean(FittedMean&&) = delete;
  FittedMean& operator=(FittedMean&&) = delete;

  // The number of the coordinates in which the fitted values have the gradient z.
  [[nodiscard]] virtual Index rank() const = 0;

  // False if some parameters were eliminated, so that z spans only a part of the model.
  [[nodiscard]] virtual bool holds_all_parameters() const { return false; }

  // Loads up to kBlock rows: those from `first` on, or those that `listed` holds from `first` on
  // if it is not null. False if a predictor is not finite.
  virtual bool load(const Index* listed, Index first, Index count, FittedBlock& out) const = 0;

  // Turns columns of coordinates into columns of all the fit's coefficients, in units of sigma.
  [[nodiscard]] virtual Matrix to_coefficients(Matrix columns) const = 0;

  // For a mean with parameters that were eliminated: the error that they add to the standardised
  // fitted value of each of these rows. A row of the result holds its covariances with the other
  // estimates, and then its variance. Empty if nothing was eliminated.
  [[nodiscard]] virtual Matrix eliminated_errors(const std::vector<Index>& /*rows*/,
                                                 const Matrix& /*inverse_bread*/,
                                                 const Matrix& /*covariance*/) const {
    return {};
  }
};

// A mean whose gradient is a row of predictors.
class DenseMean final : public FittedMean {
 public:
  // Keeps a view of all but `data` itself. Its rows must all take part.
  DenseMean(const Data& data, const FitBasis& basis, const Kernels& kernels, Monitor& monitor)
      : data_(data), basis_(basis), kernels_(kernels), monitor_(monitor) {}

  [[nodiscard]] Index rank() const override { return basis_.rank(); }
  [[nodiscard]] bool holds_all_parameters() const override { return true; }
  bool load(const Index* listed, Index first, Index count, FittedBlock& out) const override;
  [[nodiscard]] Matrix to_coefficients(Matrix columns) const override;

 private:
  Data data_;
  const FitBasis& basis_;
  const Kernels& kernels_;
  Monitor& monitor_;
};

}  // namespace nflp::detail
