// The fitter of X beta plus absorbed effects.
#pragma once

#include <memory>
#include <vector>

#include "absorb/identified.hpp"
#include "absorb/panel_model.hpp"
#include "absorb/panel_report.hpp"
#include "em/em.hpp"
#include "engine/fitter.hpp"
#include "search/score.hpp"

namespace nflp::detail {

// The effects take the place of the intercept, so `Options::intercept` is not read, and a start has
// the slopes alone.
class AbsorbedFitter final : public Fitter {
 public:
  // Keeps a view of its arguments. `threads` may be 0 for the default.
  AbsorbedFitter(const Options& options, Passes& passes, int threads)
      : options_(options), passes_(passes), threads_(threads) {}

  // Of the data last loaded, unless they had a fault.
  [[nodiscard]] const Panel& panel() const { return loaded_->panel; }
  [[nodiscard]] const std::vector<Index>& estimable() const { return loaded_->estimable; }
  void describe_levels(ReportedLevels& out) const;

  [[nodiscard]] std::unique_ptr<Fitter> another(const Options& options) const override {
    return std::make_unique<AbsorbedFitter>(options, passes_, threads_);
  }
  Fault load(const Data& data) override;
  [[nodiscard]] Index nobs() const override { return nobs_; }
  [[nodiscard]] Index rank() const override { return rank_; }

  void search(std::vector<Candidate>& out) override;
  void refine(const std::vector<ReportedFit>& starts, std::vector<Candidate>& out) override;
  void write(const Candidate& candidate, ReportedFit& out) override {
    out = found_[candidate.source].fit;
  }
  Index count_outliers(const Candidate& candidate, const ReportedFit& fit) override;
  std::vector<bool> weak_coefficients(const Candidate& candidate,
                                      const ReportedFit& /*fit*/) override {
    return found_[candidate.source].weak;
  }
  Findings check(const Data& usable, const ReportedFit& fit) override;

  RowwiseMean& rowwise() override { return mean_; }
  bool find_first(Estimate& out) override;
  void fit_normal(Estimate& out) override;
  void convert(const ReportedFit& fit, Estimate& out) const override {
    loaded_->reporter.convert(fit, out);
  }
  void describe(const Estimate& estimate, ReportedFit& out) override {
    loaded_->reporter.describe(estimate, out);
  }

 private:
  struct Loaded {
    Loaded(const Data& data, const Factors& factors, const Passes& passes, int threads);

    Panel panel;
    WithinBasis basis{panel};
    std::vector<Index> estimable;
    bool has_basis;  // whether it is that of the precision weights
    PanelReporter reporter;
  };

  struct Found {
    ReportedFit fit;
    std::vector<bool> weak;
  };

  bool start_list(Estimate& ordinary, std::vector<Candidate>& out);
  void run_given_starts(std::vector<Candidate>& out);
  void complete_start(const Vector& slopes, Estimate& out) const;
  void run(Estimate& fit, std::vector<Candidate>& out);
  void add(const Estimate& fit, Ending ending, int steps, std::vector<Candidate>& out);
  [[nodiscard]] bool agree(const ReportedFit& last, const ReportedFit& other) const;
  double score(const Estimate& fit);

  const Options& options_;
  Passes& passes_;
  int threads_;
  Data data_;
  std::unique_ptr<Factors> factors_;
  std::unique_ptr<Loaded> loaded_;
  PanelModel mean_;
  ScaleModel constant_;
  Em em_{mean_, constant_, passes_.monitor()};
  DummyRank levels_;  // that the core identifies
  Index nobs_ = 0;
  Index rank_ = 0;
  std::vector<Found> found_;
  Scorer scorer_;
  bool has_failed_ = false;         // whether a run gave up more rows than a solution can
  double first_sigma_ = kInfinity;  // the least of the default starts', in the caller's units
};

// The usable rows of data with factors, or the reason why they cannot be fitted.
Fault list_keyed_rows(const Data& data, bool drop_missing, std::vector<std::int64_t>& rows);

}  // namespace nflp::detail
