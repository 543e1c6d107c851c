#pragma once

#include "problem/problem.hpp"
#include "search/tuning.hpp"

namespace nflp::detail {

// How the local start of this number differs from the centre. The first two have a length of 0.
tuning::Move local_move(int number);

// Writes p values whose length is that of the move, before they get their signs and their metric.
// Numbers 2k and 2k + 1 point in opposite directions.
void draw_direction(std::uint64_t seed, const tuning::Move& move, int number, Index p, double* out);

// The paper's starts: omega = 0.8, and the REWLS fit plus errors of a size that it leaves open.
// Ours are measured on the central rows. That is free of units, and it moves the fit far enough
// at a cluster of leverage points to give them up.
class LocalStarts {
 public:
  LocalStarts(const Problem& problem, Passes& passes, const Options& options)
      : problem_(problem), passes_(passes), options_(options) {}

  // `r` holds the residuals of `center`, and is overwritten. `central` may be null.
  void prepare(const Sample& sample, const double* central, const Estimate& center, double* r);

  // Start 0 is the centre itself.
  void make(int number, Estimate& out);

  // Numbers 2k and 2k + 1 move in opposite directions.
  void displace(const tuning::Move& move, int number, Estimate& out);

  // The upper triangular U for which |U d| is the length of a move d, as `Move` measures it.
  [[nodiscard]] const Vector& metric() const { return upper_; }

 private:
  void factor_precision(const Sample& sample, const double* central);
  void orient(const Sample& sample, double* r);

  const Problem& problem_;
  Passes& passes_;
  const Options& options_;
  Estimate center_;
  Vector sums_, upper_, signs_, direction_;
  Cholesky precision_;
};

}  // namespace nflp::detail
