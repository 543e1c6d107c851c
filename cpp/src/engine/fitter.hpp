// What the solver needs of one kind of mean: its starts, and its solutions in the caller's units.
// A fitter takes the spread to be equal. A model of the spread reaches it as precision weights.
#pragma once

#include <memory>
#include <vector>

#include "em/rowwise_mean.hpp"
#include "output/doubts.hpp"
#include "search/selection.hpp"

namespace nflp::detail {

class Fitter {
 public:
  Fitter() = default;
  Fitter(const Fitter&) = delete;
  Fitter& operator=(const Fitter&) = delete;
  Fitter(Fitter&&) = delete;
  Fitter& operator=(Fitter&&) = delete;
  virtual ~Fitter() = default;

  // Another of the same kind. It keeps a view of `options`.
  [[nodiscard]] virtual std::unique_ptr<Fitter> another(const Options& options) const = 0;

  // Keeps a view of the data.
  virtual Fault load(const Data& data) = 0;
  [[nodiscard]] virtual Index nobs() const = 0;  // the usable rows, even after too_few_rows
  [[nodiscard]] virtual Index rank() const = 0;

  // Each lists the distinct solutions, with least squares among them: from the starts that the
  // options ask for, or from these fits alone.
  virtual void search(std::vector<Candidate>& out) = 0;
  virtual void refine(const std::vector<ReportedFit>& starts, std::vector<Candidate>& out) = 0;

  virtual void write(const Candidate& candidate, ReportedFit& out) = 0;

  // These three are about the solution last written. `usable` holds the caller's usable rows.
  virtual Index count_outliers(const Candidate& candidate, const ReportedFit& fit) = 0;
  virtual std::vector<bool> weak_coefficients(const Candidate& candidate,
                                              const ReportedFit& fit) = 0;
  virtual Findings check(const Data& usable, const ReportedFit& fit) = 0;

  // ---- For a model of the spread ----

  virtual RowwiseMean& rowwise() = 0;
  // A robust fit to the rowwise mean's current rows. False if it is exact.
  virtual bool find_first(Estimate& out) = 0;
  // Least squares on all rows.
  virtual void fit_normal(Estimate& out) = 0;
  // Between a point of the iteration and the caller's units. Neither touches the spread.
  virtual void convert(const ReportedFit& fit, Estimate& out) const = 0;
  virtual void describe(const Estimate& estimate, ReportedFit& out) = 0;
};

}  // namespace nflp::detail
