// Runs the iteration from every start, and collects the distinct solutions.
#pragma once

#include "centrality.hpp"
#include "em.hpp"
#include "rewls.hpp"
#include "s_estimator.hpp"
#include "starts.hpp"

namespace nflp::detail {

// The end of a run.
struct Candidate {
  Estimate estimate;
  Cholesky gram;
  int steps = 0;
  bool converged = false;
};

class Multistart {
 public:
  Multistart(const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares,
             const Options& options);

  void search();

  // Those with 0 < sigma and omega < 1, by rising omega.
  [[nodiscard]] const Pool<Candidate>& found() const { return found_; }
  // Coefficients at which sigma sank to the noise floor.
  [[nodiscard]] const Pool<Vector>& collapsed() const { return collapsed_; }

  // The working form of a candidate.
  void finish(const Candidate& candidate, WorkingFit& out);

 private:
  void run_given_starts();
  void run_default_starts();
  bool find_center(const Sample& sample, const double* central);
  void continue_on_all_rows(const Sample& sample, bool center_is_robust);
  Ending run(Drift drift = {kInfinity, kInfinity});
  [[nodiscard]] bool same_solution(const Estimate& a, const Estimate& b) const;

  const Problem& problem_;
  Passes& passes_;
  WeightedLeastSquares& least_squares_;
  const Options& options_;
  Subsample subsample_;
  Centrality centrality_;
  SEstimator s_estimator_;
  Rewls rewls_;
  LocalStarts starts_;
  Em em_;
  double tolerance_ = 0;
  Estimate center_, current_;
  Pool<Candidate> found_, preliminary_;
  Pool<Vector> collapsed_;
  Vector sizes_;
};

}  // namespace nflp::detail
