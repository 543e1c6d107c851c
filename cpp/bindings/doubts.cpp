#include "doubts.hpp"

#include <pybind11/stl.h>

#include <array>

#include "solutions.hpp"
#include "spread.hpp"

namespace nflp::bindings {
namespace {

py::dict check_solution(const py::array& x, const py::array& y, const OptionalArray& weights,
                        const py::dict& described, const py::object& spread) {
  require(y.ndim() == 1, "y must have one axis");
  detail::Data data = to_data(x, y, weights);
  set_spread(spread, y, data);
  const detail::ReportedFit solution = to_solution(described, data);
  detail::Findings findings;
  {
    const ReleasedGil released;
    findings = detail::Checks().run_on_usable_rows(data, solution);
  }
  return describe_findings(findings);
}

}  // namespace

void attach_doubts(const py::dict& settings, detail::Batch& batch, py::dict& out) {
  if (settings.contains("skip_checks") && settings["skip_checks"].cast<bool>()) return;
  auto* doubts = allocate<std::uint16_t>(out, "doubts", {batch.size});
  auto* lost = allocate<bool>(out, "wide_rows_lost", {batch.size});
  batch.store_findings = [=](Index i, const detail::Findings& findings) {
    doubts[i] = static_cast<std::uint16_t>(findings.doubts);
    lost[i] = findings.spread.wide_rows_lost;
  };
}

py::dict describe_findings(const detail::Findings& findings) {
  constexpr std::array kSuspects{"none", "predictor", "group", "fitted", "weights"};
  const detail::SpreadFinding& spread = findings.spread;
  py::dict out;
  out["doubts"] = static_cast<int>(findings.doubts);
  out["wide_rows_lost"] = spread.wide_rows_lost;
  out["statistic"] = spread.statistic;
  out["p_value"] = spread.p_value;
  out["suspect"] = kSuspects.at(static_cast<std::size_t>(spread.suspect.kind));
  out["columns"] =
      py::make_tuple(spread.suspect.column, spread.suspect.column + spread.suspect.columns);
  out["is_bowed"] = spread.suspect.is_bowed;
  return out;
}

void add_doubts(py::module_& module) {
  using py::arg;
  module.attr("LEAST_ROWS_PER_COEFFICIENT") = detail::kLeastRowsPerCoefficient;
  module.attr("MANY_OUTLIERS_SHARE") = detail::kManyOutliers;
  module.attr("GROSS_RESIDUAL") = detail::kGrossResidual;
  module.attr("CHECK_LEVEL") = detail::kSpreadLevel;
  module.def("check_solution", check_solution, arg("X"), arg("y"), arg("weights"), arg("solution"),
             arg("spread") = py::none());
}

}  // namespace nflp::bindings
