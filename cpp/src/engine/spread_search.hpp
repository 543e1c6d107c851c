// Finds the spread of a problem, and with it the precision weights of the final fit.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "em/em.hpp"
#include "engine/fitter.hpp"
#include "spread/first_spread.hpp"
#include "spread/log_linear_scale.hpp"
#include "spread/weighted_data.hpp"

namespace nflp::detail {

struct FoundSpread {
  ReportedSpread spread;
  std::vector<std::int64_t> guarded_rows;  // of the caller's views
  int steps = 0;
  bool converged = true;
};

// A first estimate of the spread gives weights. The usual search, with those weights, chooses a
// solution. From there the fit and the spread converge together.
class SpreadSearch {
 public:
  // Keeps a view of its arguments. It works on the data that the fitter last loaded.
  SpreadSearch(Fitter& fitter, Passes& passes, const Options& options);

  // Reads the terms, and takes the spread to be equal. Returns false if that may be the answer:
  // because no term varies, or because most rows lie on one plane.
  bool prepare(FoundSpread& out);
  [[nodiscard]] bool has_terms() const { return terms_.rank() > 1; }

  // Returns the usable rows of `given` with the weights that were found. The first of `starts` is a
  // solution for them, and the others are the rest of those that the search found.
  const Data& solve(const Data& given, FoundSpread& out, std::vector<ReportedFit>& starts);

 private:
  void search(const Data& given);
  bool converge_from(const ReportedFit& start);
  void settle_spread();
  void resist_leverage();
  void allow_for_missed_outliers(Index sampled_rows, Estimate& fit) const;
  void fit_normal_errors();
  bool converge();
  [[nodiscard]] Index n() const { return mean_.data().n; }

  Fitter& fitter_;
  RowwiseMean& mean_;
  const Options& options_;
  Options search_options_;
  std::unique_ptr<Fitter> searcher_;  // of the rows with the first weights
  SpreadTerms terms_;
  FirstSpread first_spread_;
  WeightedData weighted_;
  LogLinearScale scale_;
  Em em_;

  Estimate first_, searched_estimate_, estimate_;
  SpreadRange first_range_;
  std::vector<Candidate> candidates_;
  std::vector<ReportedFit> found_;  // by the search, by rising omega
  Index chosen_ = 0;
  Index searched_rows_ = 0;
  std::vector<Index> guarded_;  // among the rows of the last run
  bool has_wild_fits_ = false;
  bool converged_ = true;
};

}  // namespace nflp::detail
