// The fitter of X beta.
#pragma once

#include <memory>
#include <vector>

#include "comparison/estimator.hpp"
#include "engine/fitter.hpp"
#include "output/exact_fit.hpp"
#include "output/replicates.hpp"
#include "output/reporter.hpp"
#include "search/multistart.hpp"
#include "spread/dense_rows.hpp"

namespace nflp::detail {

class DenseFitter final : public Fitter {
 public:
  // Keeps a view of its arguments. A comparison estimator has one solution, with omega = 1.
  DenseFitter(const Options& options, Passes& passes, Method method = Method::nflp);

  [[nodiscard]] const Problem& problem() const { return problem_; }

  // Completes the candidate of a solution that was found on other rows.
  void judge(const ReportedFit& fit, Candidate& out) {
    multistart_.judge({fit.params, fit.sigma, fit.omega}, out);
  }

  [[nodiscard]] std::unique_ptr<Fitter> another(const Options& options) const override {
    return std::make_unique<DenseFitter>(options, passes_);
  }
  Fault load(const Data& data) override { return problem_.load(data, options_, passes_); }
  [[nodiscard]] Index nobs() const override { return problem_.n(); }
  [[nodiscard]] Index rank() const override { return problem_.predictors().rank(); }

  void search(std::vector<Candidate>& out) override;
  void refine(const std::vector<ReportedFit>& starts, std::vector<Candidate>& out) override;
  void write(const Candidate& candidate, ReportedFit& out) override;
  Index count_outliers(const Candidate& candidate, const ReportedFit& fit) override;
  std::vector<bool> weak_coefficients(const Candidate& /*candidate*/,
                                      const ReportedFit& fit) override {
    return reporter_.weak_coefficients(fit);
  }
  Findings check(const Data& usable, const ReportedFit& fit) override {
    return checks_.run(usable, fit, problem_.predictors().rare_rows());
  }

  RowwiseMean& rowwise() override { return rows_; }
  bool find_first(Estimate& out) override;
  void fit_normal(Estimate& out) override;
  void convert(const ReportedFit& fit, Estimate& out) const override {
    problem_.convert({fit.params, fit.sigma, fit.omega}, out);
  }
  void describe(const Estimate& estimate, ReportedFit& out) override;

 private:
  void list(std::vector<Candidate>& out);

  const Options& options_;
  Passes& passes_;
  Problem problem_;
  WeightedLeastSquares least_squares_{problem_, passes_};
  Multistart multistart_{problem_, passes_, least_squares_, options_};
  Reporter reporter_{problem_, passes_};
  ExactFit exact_fit_{problem_, least_squares_, reporter_};
  DenseRows rows_{problem_, passes_, least_squares_};
  std::unique_ptr<ComparisonEstimator> comparison_;  // null for N-FLP
  Checks checks_;
  Replicates replicates_;
  ReportedFit exact_, tried_;
  WorkingFit working_;
};

}  // namespace nflp::detail
