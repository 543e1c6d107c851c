// Finds the correlation of autoregressive errors, and with it rows whose errors are independent.
#pragma once

#include <memory>
#include <vector>

#include "engine/fitter.hpp"
#include "serial/correlation.hpp"
#include "serial/whitened.hpp"

namespace nflp::detail {

// A fit says which rows are sound. Those give rho, and rho gives the rows of the next fit. The
// solver makes each of these fits as it makes any other.
class SerialSearch {
 public:
  // Keeps a view of its arguments.
  SerialSearch(Passes& passes, const Options& options) : options_(options), passes_(passes) {}

  // Keeps a view of the data, which `fitter` has loaded without a fault.
  Fault load(const Data& given, const Fitter& fitter);

  // Makes the first rows() from a fit that took the errors to be independent.
  void start(const ReportedFit& plain);
  // Makes new rows() from a fit of the last ones. False if they would be much the same.
  bool improve(const ReportedFit& whitened);
  [[nodiscard]] const Data& rows() const { return whitened_.data(); }

  // Turns a solution of rows() into one of the given rows.
  void restore(ReportedFit& fit);

 private:
  void describe_factors(const Fitter& fitter);
  void read_errors(const ReportedFit& fit);
  void estimate_and_whiten(const ReportedFit& fit, double start);
  void whiten();
  void restore_effects(ReportedFit& fit);
  [[nodiscard]] double explained(const Data& data, Index row, const ReportedFit& fit) const;
  [[nodiscard]] double root_weight(Index row) const;

  const Options& options_;
  Passes& passes_;
  Data given_;
  Timeline timeline_;
  Constants constants_ = Constants::none;
  std::vector<Link> links_, next_links_;
  std::vector<Index> last_;
  Vector errors_;
  Correlation correlation_{timeline_, links_, passes_};
  ReportedSerial serial_;
  WhitenedRows whitened_;
  int rounds_ = 0;
  // These serve a factor that changes within a unit, such as the year.
  std::unique_ptr<Fitter> effects_fitter_;
  Vector effects_;
};

}  // namespace nflp::detail
