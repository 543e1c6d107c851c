// Small fits side by side, one in each lane of a vector. The search is that of the general solver,
// with its subsets, starts and guards, but in floats; the chosen solution is finished in doubles.
// A fit that the lanes are not sure of is left to the general solver. Neither that verdict nor any
// bit of a result depends on the other lanes.
#pragma once

#include <memory>
#include <vector>

#include "lanes/workspace.hpp"
#include "output/doubts.hpp"
#include "output/replicates.hpp"
#include "search/score.hpp"
#include "search/selection.hpp"

namespace nflp::detail::lanes {

// What a batch reports of a fit. It has full rank, and no weak coefficient.
struct LaneFit {
  ReportedFit solution;
  Index nobs = 0;
  Index outliers = 0;
  double largest_robust_omega = kNaN;  // to kOmegaError
  Findings findings;                   // only the verdicts: no suspect is named without cause
};

class LaneSolver {
 public:
  // Keeps a view of its arguments. `lanes` comes from choose_lanes.
  LaneSolver(const LaneKernels& lanes, const Options& options, Index k, Passes& passes);

  [[nodiscard]] int width() const { return lanes_.width; }

  // Whether these data may be given to `solve`.
  static bool takes(const Data& data) {
    return data.n <= kMostRows && data.spread == SpreadKind::equal && !data.factors &&
           !data.is_autoregressive && !data.time;
  }

  // Fits up to `width` sets of data. The findings are left out unless `with_checks`.
  void solve(const Data* fits, int count, Index least_rows, bool with_checks);

  // Null if the fit of this lane is handed over. It is valid until the next call.
  const LaneFit* result(int lane);

 private:
  // The end of a run in floats.
  struct Ending {
    double omega;
    int start;
  };

  // A lane's choice among its solutions.
  struct Choice {
    std::vector<Ending> waiting;  // those that may yet be chosen, the next one last
    double merit = 0;             // of the best so far
    double largest_omega = kNaN;
    double largest_ruled_out = kNaN;  // of the omegas that may not pass min_omega
    std::vector<Candidate> scored;    // in the careful search
  };

  struct Arrays {
    Solutions trial, chosen;
    Reports reports;
  };

  [[nodiscard]] float found(int lane, int start, int value);
  void begin_choice(int lane);
  bool propose(int lane);
  void judge(int lane);
  double score_trial(int lane);
  void read_solution(int lane);
  bool has_rival(int lane);
  [[nodiscard]] bool may_be_forced(int lane) const;
  void hand_over(int lane) { workspace_.group().sure &= ~(LaneSet{1} << lane); }

  const LaneKernels& lanes_;
  const Options& options_;
  Passes& passes_;
  Workspace workspace_;
  int p_;
  std::unique_ptr<Arrays> arrays_ = std::make_unique<Arrays>();
  std::vector<Choice> choices_;
  bool with_checks_ = false;
  LaneSet equal_spread_ = 0;
  Scorer scorer_;
  Cholesky gram_;
  Vector sums_, residuals_;
  Replicates replicates_;
  Checks checks_;
  LaneFit result_;
};

}  // namespace nflp::detail::lanes
