// Weighted least squares on the dummies D of the absorbed factors, which are never formed. The main
// factor is eliminated by its means, and conjugate gradients solve for the others. Where few rows
// link the levels they would take a step for each, so a sparse factorisation then preconditions
// them.
#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "absorb/level_cholesky.hpp"

namespace nflp::detail {

// A solve ends when what is left to fit is below this share of the length of the values. Rounding
// would keep it from getting much lower.
inline constexpr double kProjectionTolerance = 1e-13;

class Projector {
 public:
  // Keeps a view of its arguments.
  Projector(const Factors& factors, Monitor& monitor)
      : factors_(factors), minor_(factors.minor()), monitor_(monitor) {}

  // Keeps a view of its arguments. V, the weights of the core's rows, may be negative if `sizes`
  // holds positive ones that are like them. A level without weight gets the effect 0.
  void set_weights(const double* weights, const double* sizes = nullptr);

  // Solves D' V D effects = D' sums. It stops when the part that is left to fit has a weighted
  // length below `floor`, or below `reduction` times the first. False if it never got there.
  bool solve(const double* sums, double floor, double reduction, Vector& effects) const;

  // Takes their fit on the dummies out of `values`. `scratch` gets n values.
  bool remove(double* values, double reduction, Vector& effects, Vector& scratch) const;

  // values -= D effects. If `effects` ends with the minor factors, the main one is left out.
  void subtract(const Vector& effects, double* values) const;

 private:
  template <class Value>
  void add_to_minor_levels(const Value& value, double* out) const;
  bool solve_minor(Vector& gradient, double floor, double reduction, double* effects) const;
  bool iterate(const LevelCholesky* cholesky, Index steps, double enough, Vector& gradient,
               double* effects) const;
  const LevelCholesky& factorisation() const;

  // Made by the first of the threads that needs it.
  struct Factorisation {
    std::mutex mutex;
    std::optional<LevelCholesky> cholesky;
    bool has_weights = false;  // the present ones
  };

  const Factors& factors_;
  std::vector<const Factor*> minor_;
  Monitor& monitor_;
  const double* weights_ = nullptr;
  const double* sizes_ = nullptr;
  Index plain_steps_ = 0;  // that a solve takes before it turns to the factorisation
  std::unique_ptr<Factorisation> lazy_ = std::make_unique<Factorisation>();
  Vector inverse_totals_;  // of each level's weights; of their sizes in the minor factors
};

}  // namespace nflp::detail
