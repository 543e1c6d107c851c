#include "serial.hpp"

#include <algorithm>
#include <cstdint>
#include <vector>

#include "engine/solver.hpp"

namespace nflp::bindings {
namespace {

constexpr Index kEndValues = 3;  // before the predictors

// What a forecast needs of a row: its time, weight, residual and predictors.
void write_end(const detail::Data& data, const detail::ReportedFit& fit, Index row, double* out) {
  const Index source = data.source_row(row);
  out[0] = data.time ? data.time(source) : detail::kNaN;
  out[1] = data.weights ? data.weights(source) : 1;
  out[2] = detail::RowEvaluator(data, fit)(row).resid;
  for (Index j = 0; j < data.k; ++j) out[kEndValues + j] = data.x(source, j);
}

py::array to_row_array(const py::handle& given, Index n) {
  require(py::isinstance<py::array>(given), "times and units must be arrays");
  auto values = py::reinterpret_borrow<py::array>(given);
  require(values.ndim() == 1 && values.shape(0) == n, "expected a time or a unit for each row");
  return values;
}

}  // namespace

void set_serial(const py::object& request, detail::Data& data) {
  if (request.is_none()) return;
  data.is_autoregressive = request["ar"].cast<int>() > 0;
  if (!request["time"].is_none()) data.time = to_view(to_row_array(request["time"], data.n), 0);
  if (request["units"].is_none()) return;
  const py::array units = to_row_array(request["units"], data.n);
  require(py::isinstance<py::array_t<std::int64_t>>(units) &&
              units.attr("flags").attr("aligned").cast<bool>(),
          "expected aligned units of native int64");
  data.unit = {static_cast<const char*>(units.data()), units.strides(0), 0, 1};
}

py::dict describe_serial(const detail::Data& data, const detail::ReportedFit& fit) {
  const detail::ReportedSerial& serial = fit.serial;
  using py::arg;
  py::dict out(arg("rho") = serial.rho, arg("step") = serial.step,
               arg("previous") = to_array(serial.previous), arg("carry") = to_array(serial.carry),
               arg("factor") = to_array(serial.factor),
               arg("std_resid") = to_array(serial.std_resid), arg("last") = to_array(serial.last));
  const auto count = static_cast<Index>(serial.last.size());
  const Index width = kEndValues + data.k;
  auto* ends = allocate<double>(out, "ends", {count, width});
  for (Index i = 0; i < count; ++i) write_end(data, fit, serial.last[i], ends + (i * width));
  return out;
}

detail::ReportedSerial to_serial(const py::dict& described, Index n) {
  using RowNumbers = py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>;
  const auto previous = described["previous"].cast<RowNumbers>();
  detail::ReportedSerial out;
  out.previous.assign(previous.data(), previous.data() + previous.size());
  out.carry = to_vector(described["carry"]);
  out.factor = to_vector(described["factor"]);
  out.std_resid = to_vector(described["std_resid"]);
  const auto is_whole = [=](const auto& values) { return static_cast<Index>(values.size()) == n; };
  require(is_whole(out.previous) && is_whole(out.carry) && is_whole(out.factor) &&
              is_whole(out.std_resid) &&
              std::all_of(out.previous.begin(), out.previous.end(),
                          [=](std::int64_t row) { return row < n; }),
          "the solution does not match the rows");
  return out;
}

void attach_serial(const detail::Data& model, detail::Batch& batch, py::dict& out) {
  if (!model.is_autoregressive) return;
  detail::validate_model(model, batch.method);
  const Index width = kEndValues + model.k;
  py::dict serial;
  auto* rho = allocate<double>(serial, "rho", {batch.size});
  auto* step = allocate<double>(serial, "step", {batch.size});
  auto* ends = allocate<double>(serial, "ends", {batch.size, 1, width});
  out["serial"] = serial;
  for (double* values : {rho, step}) std::fill_n(values, batch.size, detail::kNaN);
  std::fill_n(ends, batch.size * width, detail::kNaN);
  batch.store_serial = [=](Index i, const detail::Data& data, const detail::ReportedFit& fit) {
    const detail::ReportedSerial& found = fit.serial;
    rho[i] = found.rho;
    step[i] = found.step;
    if (!data.unit && !found.last.empty()) write_end(data, fit, found.last[0], ends + (i * width));
  };
}

}  // namespace nflp::bindings
