// The search for the least LMS or LTS criterion, which has very many local minima.
#pragma once

#include "comparison/line_sweep.hpp"
#include "comparison/trimming.hpp"
#include "initial/elemental.hpp"

namespace nflp::detail {

class TrimmedSearch {
 public:
  TrimmedSearch(Method method, const Problem& problem, Passes& passes,
                WeightedLeastSquares& least_squares, const Options& options);

  // Keeps a view of the rows to search on, which may be all.
  void reset(const Sample& sample);

  // Whether the search finds the global minimum from any start.
  [[nodiscard]] bool is_exhaustive() const { return is_line(LineSweep::kExactRows); }

  // Replaces `fit`, a robust start, by the best fit to those rows.
  void search(Estimate& fit);

  // Carries the fit to a subsample, and the S fit to all rows, on to the best fit to all rows.
  void finish(const Estimate& s_fit, Estimate& fit);

  [[nodiscard]] Trimming& trimming() { return trimming_; }

 private:
  void try_subsets(Index count, Estimate& fit);
  void sweep_line(Estimate& fit);
  void shortlist(Index size);
  void try_nearby(Index count, double tolerance, Estimate& fit);
  void offer(double tolerance, Estimate& fit);
  [[nodiscard]] bool is_line(Index most_rows) const;
  [[nodiscard]] bool is_exact(const Estimate& fit) const;

  const Problem& problem_;
  Passes& passes_;
  WeightedLeastSquares& least_squares_;
  const Options& options_;
  Sample sample_;
  Trimming trimming_;
  ElementalFits subsets_;
  LineSweep line_;
  Pool<Estimate> best_;
  Estimate trial_;
};

}  // namespace nflp::detail
