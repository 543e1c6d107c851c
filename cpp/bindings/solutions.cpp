#include "solutions.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "doubts.hpp"
#include "serial.hpp"

namespace nflp::bindings {
namespace {

using py::arg;

// An array that takes over the vector's memory.
template <class T>
py::array_t<T> adopt(std::vector<T>& values) {
  auto owner = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule capsule(owner.get(),
                            [](void* held) { delete static_cast<std::vector<T>*>(held); });
  const std::vector<T>* held = owner.release();
  return py::array_t<T>(static_cast<py::ssize_t>(held->size()), held->data(), capsule);
}

py::list adopt_each(std::vector<detail::Vector>& vectors) {
  py::list out;
  for (detail::Vector& values : vectors) out.append(adopt(values));
  return out;
}

py::dict describe_levels(detail::ReportedLevels& levels) {
  py::list codes;
  py::list singletons;
  for (detail::ReportedLevels::Factor& factor : levels.factors) {
    codes.append(adopt(factor.keys));
    singletons.append(factor.singletons);
  }
  return py::dict(arg("codes") = codes, arg("singletons") = singletons, arg("rank") = levels.rank,
                  arg("is_rank_exact") = levels.is_rank_exact, arg("lone_rows") = levels.lone_rows,
                  arg("parts") = levels.parts, arg("ambiguity") = adopt_each(levels.ambiguity));
}

}  // namespace

py::object describe_fault(const detail::Fault& fault) {
  constexpr std::array kKinds{
      "", "x", "y", "weight", "too_few_rows", "no_columns", "spread", "repeated_time"};
  if (!fault) return py::none();
  return py::dict(arg("kind") = kKinds.at(static_cast<std::size_t>(fault.kind)),
                  arg("row") = fault.row, arg("column") = fault.column);
}

py::dict describe_result(const detail::Data& data, detail::FitResult& result) {
  py::list solutions;
  for (std::size_t i = 0; i < result.solutions.size(); ++i) {
    const py::dict solution = describe_solution(data, std::move(result.solutions[i]));
    if (const auto& findings = result.findings[i])
      solution["findings"] = describe_findings(*findings);
    if (result.candidates[i].is_wide) solution["is_wide"] = true;
    solutions.append(solution);
  }
  py::dict out(arg("fault") = describe_fault(result.fault), arg("nobs") = result.nobs,
               arg("rank") = result.rank, arg("solutions") = solutions,
               arg("chosen") = result.chosen, arg("guarded") = to_array(result.guarded_rows));
  std::copy(result.weak.begin(), result.weak.end(),
            allocate<bool>(out, "weak", {static_cast<Index>(result.weak.size())}));
  if (result.rival) solutions[*result.rival]["is_rival"] = true;
  if (result.n_outliers) solutions[result.chosen]["n_outliers"] = *result.n_outliers;
  if (data.factors) out["levels"] = describe_levels(result.levels);
  return out;
}

py::dict describe_solution(const detail::Data& data, detail::ReportedFit solution) {
  const auto p = static_cast<py::ssize_t>(solution.params.size());
  py::dict out;
  if (solution.serial) out["serial"] = describe_serial(data, solution);
  solution.x_center.insert(solution.x_center.end(), {solution.y_center, solution.offset});
  out["params"] = to_array(solution.params);
  out["sigma"] = solution.sigma;
  out["omega"] = solution.omega;
  out["n_iter"] = solution.n_iter;
  out["status"] = static_cast<int>(solution.status);
  out["cov_factor"] = py::array_t<double>({p, p}, solution.cov_factor.data());
  out["effect_norm"] = solution.effect_norm;
  out["centers"] = to_array(solution.x_center);
  out["rounding"] = solution.rounding;
  if (const detail::ReportedSpread& spread = solution.spread;
      data.spread != detail::SpreadKind::equal) {
    out["spread"] =
        py::dict(arg("slopes") = to_array(spread.slopes), arg("center") = to_array(spread.center),
                 arg("offset") = spread.offset, arg("floor") = spread.floor);
  }
  if (detail::ReportedEffects& absorbed = solution.absorbed; data.factors) {
    out["lone_rows"] = absorbed.lone_rows;
    out["absorbed"] =
        py::dict(arg("effects") = adopt_each(absorbed.effects),
                 arg("resid") = adopt(absorbed.resid), arg("fitted") = adopt(absorbed.fitted),
                 arg("rank") = absorbed.rank, arg("total_effect_norm") = absorbed.total_effect_norm,
                 arg("undecided_rows") = adopt(absorbed.undecided));
  }
  return out;
}

detail::ReportedFit to_solution(const py::dict& solution, const detail::Data& data) {
  const auto has_size = [](const detail::Vector& values, Index size) {
    return static_cast<Index>(values.size()) == size;
  };
  detail::ReportedFit out;
  out.params = to_vector(solution["params"]);
  out.cov_factor = to_vector(solution["cov_factor"]);
  out.x_center = to_vector(solution["centers"]);
  const auto p = static_cast<Index>(out.params.size());
  require((p == data.k || p == data.k + 1) && has_size(out.cov_factor, p * p) &&
              has_size(out.x_center, data.k + 2),
          "the solution does not match X");
  out.y_center = out.x_center[data.k];
  out.offset = out.x_center.back();
  out.x_center.resize(data.k);
  out.sigma = solution["sigma"].cast<double>();
  out.omega = solution["omega"].cast<double>();
  out.rounding = solution["rounding"].cast<double>();
  if (data.spread != detail::SpreadKind::equal) {
    const py::dict spread = solution["spread"];
    out.spread = {to_vector(spread["slopes"]), to_vector(spread["center"]),
                  spread["offset"].cast<double>(), spread["floor"].cast<double>()};
    require(has_size(out.spread.slopes, data.spread_terms()) &&
                has_size(out.spread.center, data.spread_terms()),
            "the solution does not match the terms of the spread");
  }
  if (solution.contains("serial")) out.serial = to_serial(solution["serial"], data.n);
  if (solution.contains("absorbed")) {
    const py::dict absorbed = solution["absorbed"];
    out.absorbed.resid = to_vector(absorbed["resid"]);
    out.absorbed.fitted = to_vector(absorbed["fitted"]);
    out.absorbed.lone_rows = solution["lone_rows"].cast<Index>();
    out.absorbed.rank = absorbed["rank"].cast<Index>();
  }
  const bool is_absorbed = data.factors || solution.contains("absorbed");
  require(!is_absorbed || (has_size(out.absorbed.resid, data.n) && p == data.k &&
                           has_size(out.absorbed.fitted, data.n) && data.order == nullptr),
          "the solution does not match the rows");
  return out;
}

}  // namespace nflp::bindings
