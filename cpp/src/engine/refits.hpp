// Fits to resamples, through the batch solver, as changes of the coefficients of the fit to all
// rows.
#pragma once

#include <functional>
#include <vector>

#include "engine/resample.hpp"
#include "sandwich/fitted_mean.hpp"
#include "sandwich/sandwich.hpp"

namespace nflp::detail {

// The changes are in the fit's own basis: a change u there is sigma F u in the coefficients.
class Refits {
 public:
  // Keeps a view of its arguments. `sandwich` has the directions that rest on one cluster. If
  // `stays`, each refit runs from `fit` alone, and else it searches as the request's options say.
  Refits(const Data& data, Population& population, const ReportedFit& fit,
         const CovRequest& request, const SandwichResult& sandwich, bool stays, int threads,
         Monitor& monitor);

  // Lists the clusters of a resample, given its number. It is called in the order of the numbers.
  using Draw = std::function<void(Index, std::vector<Index>&)>;

  // A column for each resample: NaN if it has no fit, and 0 along what it cannot estimate.
  Matrix run(Index count, const Draw& draw);

  // F⁻¹ times a matrix of a SandwichResult, and F times some columns.
  [[nodiscard]] Matrix to_basis(const Vector& matrix) const;
  [[nodiscard]] Matrix to_coefficients(const Matrix& columns) const;

 private:
  void fit_chunk(const std::vector<Resample>& chunk, Index count, Vector& params) const;
  [[nodiscard]] Eigen::VectorXd change_of(const double* params, const Resample& resample) const;
  void solve_factor(Eigen::VectorXd& change) const;
  void add_lost_directions(const Resample& resample, Subspace& lost) const;

  const Data& data_;
  const Population& population_;
  const ReportedFit& fit_;
  const std::vector<bool>& untrusted_;
  RefitProgress* progress_;
  bool stays_;
  Monitor& monitor_;
  Options options_;
  std::vector<Index> kept_;  // the coefficients that are not aliased
  Vector factor_;            // F for those
  Subspace blind_;
};

}  // namespace nflp::detail
