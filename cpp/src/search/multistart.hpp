// Runs the iteration from every start, and collects the distinct solutions.
#pragma once

#include "em/dense_model.hpp"
#include "em/em.hpp"
#include "initial/centrality.hpp"
#include "initial/rewls.hpp"
#include "initial/s_estimator.hpp"
#include "search/careful_starts.hpp"
#include "search/levels.hpp"
#include "search/misfit.hpp"
#include "search/score.hpp"
#include "search/selection.hpp"
#include "search/starts.hpp"
#include "search/wide_starts.hpp"

namespace nflp::detail {

struct RunEnd {
  Estimate estimate;
  Cholesky gram;
  int steps = 0;
  bool converged = false;
  Candidate candidate;
};

class Multistart {
 public:
  Multistart(const Problem& problem, Passes& passes, WeightedLeastSquares& least_squares,
             const Options& options);

  // From the starts that the options ask for, or from these alone and without their losses.
  void search();
  void refine(const std::vector<Start>& starts);

  // What the search's rule would hold against a solution of other rows, with sigma > 0.
  void judge(const Start& solution, Candidate& out);

  // An S-estimate with less effort than the search's own. False if it is exact.
  bool find_rough(const Sample& sample, Estimate& out);

  // Those with 0 < sigma and omega < 1.
  [[nodiscard]] const Pool<RunEnd>& found() const { return found_; }
  // Coefficients at which sigma sank to the noise floor.
  [[nodiscard]] const Pool<Vector>& collapsed() const { return collapsed_; }

  // That of least squares, in a wide or careful search.
  [[nodiscard]] double ordinary_loss() const { return ordinary_loss_; }

  // The working form of a solution.
  void finish(const RunEnd& found, WorkingFit& out);

 private:
  // Where a run starts.
  enum class Origin : std::uint8_t {
    trusted,  // at the centre, a careful start, the caller's, or a local solution of the subsample
    local,    // at another local start
    wide,     // at a start of the wide search
    wide_solution,  // at the subsample's solution from such a start
  };

  void begin_runs(const Sample& sample, double radius, double row_length,
                  const Vector& metric = {});
  Ending iterate(Drift drift);
  void choose_sample();
  void run_default_starts();
  bool run_careful_starts();
  void run_wide_starts(int first);
  void measure_misfits();
  double loss_of(const Start& solution);
  void measure_scores();
  double score(const Estimate& fit, const Cholesky& gram);
  Estimate find_s_estimate(Sample& sample, const double* central, const SEffort& effort);
  bool find_center();
  void fit_ordinary();
  void continue_on_all_rows(bool first_is_robust);
  Ending run(Origin origin, Drift drift = {kInfinity, kInfinity});
  Ending recover_levels();
  [[nodiscard]] bool is_robust(Ending ending) const;
  [[nodiscard]] bool alike(const RunEnd& a, const RunEnd& b) const;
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
  WideStarts wide_starts_;
  CarefulStarts careful_starts_;
  Misfit misfit_;
  Scorer scorer_;
  Levels levels_;
  DenseModel mean_;
  ScaleModel constant_;
  Em em_;
  bool has_given_starts_ = false;
  Sample sample_;  // on which the starts are run
  const double* central_ = nullptr;
  double ordinary_loss_ = 0;
  double tolerance_ = 0;
  Estimate center_, ordinary_, current_, unmoved_;
  Pool<RunEnd> found_, preliminary_;
  Pool<Vector> collapsed_;
  Vector sizes_, clipped_y_;
  WorkingFit working_;
};

}  // namespace nflp::detail
