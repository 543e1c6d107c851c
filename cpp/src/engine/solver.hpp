// One workspace for any number of fits. Single, batch, grouped and rolling fits all run here.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "base/parallel.hpp"
#include "comparison/method.hpp"
#include "nflp/options.hpp"
#include "output/doubts.hpp"
#include "output/reported_fit.hpp"
#include "problem/data.hpp"
#include "search/selection.hpp"

namespace nflp::detail {

class Predictors;
struct Kernels;

// Throws std::invalid_argument for options that are out of range, or a size beyond the limits.
void validate(const Options& options, Index n, Index k);
// The same for a spread or factors beyond their limits, or with a method that cannot model them.
void validate_model(const Data& data, Method method);
void validate_factor_count(Index count);

class Solver {
 public:
  // Keeps a view of its arguments. `threads` may be 0 for the default.
  Solver(const Options& options, const Kernels& kernels, Monitor& monitor, int threads,
         Method method = Method::nflp);
  ~Solver();
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;
  Solver(Solver&&) = delete;
  Solver& operator=(Solver&&) = delete;

  // Reads and factors the data, which must not change while the solver lives.
  Fault load(const Data& data);
  [[nodiscard]] Index usable_rows() const;
  [[nodiscard]] Index rank() const;
  [[nodiscard]] const Predictors& predictors() const;  // unless the data have absorbed factors
  void describe_levels(ReportedLevels& out) const;     // if they have

  // Finds the solutions of the data last loaded. They are numbered by rising omega, and least
  // squares is the last. A comparison estimator has one solution, with omega = 1. If the data model
  // the spread, all are for the precision weights that the chosen solution's spread gives.
  void solve();
  [[nodiscard]] const std::vector<Candidate>& candidates() const;
  [[nodiscard]] Index solutions() const { return static_cast<Index>(candidates().size()); }
  [[nodiscard]] Index chosen() const;
  // The omega of the last solution before least squares; NaN if there is none.
  [[nodiscard]] double largest_robust_omega() const;
  // The rows of the caller's views whose spread had to be guarded.
  [[nodiscard]] const std::vector<std::int64_t>& guarded_rows() const;

  void write(Index number, ReportedFit& out);

  // These two are about the solution last written.
  Index count_outliers(Index number, const ReportedFit& solution);
  std::vector<bool> weak_coefficients(const ReportedFit& solution);  // if it is the chosen one

  // All doubts about the chosen solution, but for those about a sandwich. A comparison estimator is
  // not checked.
  Findings check(const ReportedFit& solution, const std::vector<bool>& weak);
  // Those that the residuals of any solution raise.
  Findings check_other(const ReportedFit& solution);

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

// Those that the residuals do not show. The candidates are by rising omega.
void add_doubts_of_choice(const std::vector<Candidate>& candidates, Index chosen,
                          const std::vector<bool>& weak, bool is_guarded, double min_omega,
                          Index nobs, Index rank, Findings& findings);

// All that a single fit reports.
struct FitResult {
  Fault fault;
  Index nobs = 0;
  Index rank = 0;
  std::vector<Candidate> candidates;
  std::vector<ReportedFit> solutions;  // one for each
  Index chosen = 0;
  std::optional<Index> rival;  // see find_rival
  std::vector<bool> weak;
  std::optional<Index> n_outliers;  // of the chosen solution, if a doubt is about their number
  std::vector<std::int64_t> guarded_rows;
  std::vector<std::optional<Findings>> findings;  // about each solution that was checked
  ReportedLevels levels;                          // of absorbed factors
};

// The chosen solution is checked in any case.
FitResult fit_single(const Data& data, const Options& options, Monitor& monitor,
                     Method method = Method::nflp, bool checks_all = false);

}  // namespace nflp::detail
