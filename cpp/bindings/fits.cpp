#include <pybind11/stl.h>

#include <algorithm>
#include <cstring>

#include "convert.hpp"
#include "serial.hpp"
#include "solutions.hpp"
#include "spread.hpp"
#include "streamed.hpp"

namespace nflp::bindings {
namespace {

// Enough to repay releasing the GIL and starting a thread. More would delay an interrupt.
constexpr Index kValuesPerRun = Index{1} << 19U;

// Calls body(first, count) for runs of n rows of `width` values, without the GIL.
void in_runs(Index n, Index width, int threads, const std::function<void(Index, Index)>& body) {
  const Index run = (kValuesPerRun / std::max(width, Index{1})) + 1;
  if (n <= run) return body(0, n);
  const ReleasedGil released;
  detail::Monitor monitor(check_signals);
  detail::parallel_for((n + run - 1) / run, detail::resolve_threads(threads), monitor,
                       [&](Index i, int) { body(i * run, std::min(run, n - (i * run))); });
}

py::dict fit(const py::array& x, const py::array& y, const OptionalArray& weights,
             const py::dict& settings, const OptionalArray& x_epsilon, const py::object& spread,
             const OptionalArray& factors, bool is_sample, const py::object& serial) {
  require(y.ndim() == 1, "y must have one axis");
  detail::Data data = to_data(x, y, weights);
  set_epsilons(x_epsilon, data);
  set_spread(spread, y, data);
  set_factors(factors, y, data);
  data.is_sample = is_sample;
  set_serial(serial, data);
  const Options options = to_options(settings);
  const detail::Method method = to_method(settings);
  detail::FitResult result;
  {
    const ReleasedGil released;
    detail::Monitor monitor(check_signals);
    // A panel's solutions cannot be checked later, without its levels.
    result = detail::fit_single(data, options, monitor, method, factors.has_value());
  }
  return describe_result(data, result);
}

py::array row_values(const py::array& x, const py::array& y, const OptionalArray& weights,
                     const py::dict& described, const py::object& spread) {
  require(y.ndim() == 1, "y must have one axis");
  detail::Data data = to_data(x, y, weights);
  set_spread(spread, y, data);
  const detail::ReportedFit solution = to_solution(described, data);
  data.is_autoregressive = static_cast<bool>(solution.serial);
  const Index stored = detail::RowValues::stored(data);
  py::array_t<double> out({stored, data.n});
  double* rows = out.mutable_data();
  const detail::RowEvaluator evaluate(data, solution);
  in_runs(data.n, data.k, 1, [&](Index first, Index count) {
    for (Index i = first; i < first + count; ++i) evaluate(i).store(rows + i, data.n, stored);
  });
  return out;
}

py::array snapshot(const py::array& array, int threads) {
  const bool rows_first = (array.flags() & py::array::c_style) != 0;
  if (!rows_first && (array.flags() & py::array::f_style) == 0) return array.attr("copy")("K");
  const std::vector<py::ssize_t> shape(array.shape(), array.shape() + array.ndim());
  const std::vector<py::ssize_t> strides(array.strides(), array.strides() + array.ndim());
  py::array copy =
      rows_first ? py::array(array.dtype(), shape) : py::array(array.dtype(), shape, strides);
  char* to = static_cast<char*>(copy.mutable_data());
  const char* from = static_cast<const char*>(array.data());
  const Index item = array.itemsize();
  in_runs(array.size(), 1, threads_for_core(threads), [&](Index first, Index count) {
    std::memcpy(to + (first * item), from + (first * item), count * item);
  });
  return copy;
}

}  // namespace

void add_fits(py::module_& module) {
  using py::arg;
  module.attr("SPREAD_LIMIT") = detail::kSpreadLimit;
  module.def("fit", fit, arg("X"), arg("y"), arg("weights"), arg("settings"),
             arg("x_epsilon") = py::none(), arg("spread") = py::none(), arg("factors") = py::none(),
             arg("is_sample") = false, arg("serial") = py::none());
  module.def("row_values", row_values, arg("X"), arg("y"), arg("weights"), arg("solution"),
             arg("spread") = py::none());
  module.def("snapshot", snapshot, arg("array"), arg("n_threads"));
  add_streamed(module);
}

}  // namespace nflp::bindings
