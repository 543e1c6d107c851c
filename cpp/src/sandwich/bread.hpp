// The bread of the sandwich: A, minus the derivative of the sum of the scores
//   psi = (pi r z, pi (r² - 1) + p / n, pi - omega)
// in the coefficients of the basis (in units of sigma), in log sigma and in omega.
#pragma once

#include "linalg/symmetric.hpp"
#include "sandwich/fitted_rows.hpp"

namespace nflp::detail {

// The derivatives of pi for the rows beyond tau. Both are 0 at tau, and within it.
class ProbabilitySlopes {
 public:
  explicit ProbabilitySlopes(double omega = 1);
  [[nodiscard]] double tau() const { return tail_.tau; }

  // Writes them for each of the block's tail_rows, in that order, into room for kBlock values.
  void find(const FittedBlock& block, const Kernels& kernels, double* by_r, double* by_omega) const;

 private:
  Tail tail_;
  double index_slope_;  // the derivative of lambda in omega
};

struct InverseBread {
  // A⁻¹, which turns a score into an error of the estimates. NaN if sigma and omega are not a
  // stable solution. In least squares they move no weight, and their rows and columns are 0.
  Matrix matrix;
  // The directions in which the coefficients are not a stable solution. `matrix` takes their slope
  // for 1, so that the other directions keep their errors.
  Matrix unstable;
  bool is_nearly_singular = false;
};

// The sums over rows that A is made of.
class BreadSums {
 public:
  // Unless `measures_gram`, the sums at fixed pi are taken to have their values at a solution.
  void start(Index p, double omega, bool measures_gram);
  void add(const FittedBlock& block, const Kernels& kernels);
  void add(const BreadSums& other);
  // What the elimination of some parameters adds to the block of sigma and omega.
  void set_eliminated(const Eigen::Matrix2d& block) { eliminated_ = block; }

  // The sums as plain numbers, which add up over parts of the rows.
  [[nodiscard]] Vector packed() const;
  void add_packed(const Vector& other);

  [[nodiscard]] Matrix at_fixed_weights() const;  // the sum of pi (z, r) (z, r)'
  [[nodiscard]] Matrix gram() const { return at_fixed_weights().topLeftCorner(p_, p_); }
  [[nodiscard]] Matrix bread() const;
  [[nodiscard]] InverseBread invert(Monitor& monitor) const;

 private:
  void add_tails(const FittedBlock& block, const Kernels& kernels);

  Index p_ = 0;
  Index rows_ = 0;
  double omega_ = 1;
  ProbabilitySlopes slopes_;
  Vector fixed_;  // empty unless it is measured
  // The parts that come through pi. With t = (z, r, 1 / r), they are the sums over the tails of
  // r t t' d pi / d r, and of r t d pi / d omega.
  Vector through_r_, through_omega_;
  Eigen::Matrix2d eliminated_ = Eigen::Matrix2d::Zero();
  ColumnBlock packed_;
};

}  // namespace nflp::detail
