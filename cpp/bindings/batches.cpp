#include <pybind11/stl.h>

#include <algorithm>

#include "convert.hpp"
#include "doubts.hpp"
#include "engine/batch.hpp"
#include "engine/solver.hpp"
#include "gil.hpp"
#include "kernels/dispatch.hpp"
#include "problem/predictors.hpp"
#include "sandwich.hpp"
#include "serial.hpp"
#include "spread.hpp"

namespace nflp::bindings {
namespace {

using Indices = py::array_t<std::int64_t, py::array::c_style | py::array::forcecast>;

py::dict run(detail::Batch batch, const py::dict& settings, std::optional<Index> rows,
             const py::object& progress, const SandwichRequest& sandwich,
             const detail::Data& model) {
  const Options options = to_options(settings);
  batch.method = to_method(settings);
  detail::validate(options, 0, batch.k);
  const Index m = batch.size;
  const Index p = batch.k + (options.intercept ? 1 : 0);
  py::dict out;
  out["rows"] = py::none();
  sandwich.attach(batch, p, out);
  attach_spread(model, batch, out);
  attach_serial(model, batch, out);
  attach_doubts(settings, batch, out);
  if (model.factors) {
    auto* totals = allocate<double>(out, "total_effect_norm", {m});
    auto* lone_rows = allocate<std::int32_t>(out, "lone_rows", {m});
    std::fill_n(totals, m, detail::kNaN);
    std::fill_n(lone_rows, m, 0);
    batch.store_absorbed = [=](Index i, const detail::ReportedEffects& effects) {
      totals[i] = effects.total_effect_norm;
      lone_rows[i] = static_cast<std::int32_t>(effects.lone_rows);
    };
  }
  if (settings.contains("lanes")) {  // for tests and benchmarks
    batch.uses_lanes = settings["lanes"].cast<bool>();
    batch.from_lanes = reinterpret_cast<std::uint8_t*>(allocate<bool>(out, "from_lanes", {m}));
  }
  const detail::BatchOutput output{
      allocate<double>(out, "params", {m, p}),
      allocate<double>(out, "sigma", {m}),
      allocate<double>(out, "omega", {m}),
      allocate<double>(out, "cov_factor", {m, p, p}),
      allocate<double>(out, "effect_norm", {m}),
      allocate<std::uint8_t>(out, "status", {m}),
      allocate<std::int32_t>(out, "nobs", {m}),
      allocate<std::int32_t>(out, "rank", {m}),
      allocate<std::int32_t>(out, "n_iter", {m}),
      allocate<std::int32_t>(out, "n_outliers", {m}),
      rows ? allocate<double>(out, "rows", {detail::RowValues::stored(model), *rows}) : nullptr,
      rows.value_or(0),
      reinterpret_cast<std::uint8_t*>(allocate<bool>(out, "weak", {m, p})),
      allocate<double>(out, "largest_robust_omega", {m})};
  std::atomic<Index> done{0};
  const auto poll = [&] {
    check_signals();
    if (!progress.is_none()) ReleasedGil::with_gil([&] { progress(done.load()); });
  };
  {
    const ReleasedGil released;
    detail::Monitor monitor(poll);
    detail::fit_batch(batch, options, output, monitor, done);
  }
  poll();
  return out;
}

py::dict fit_stack(const py::array& x, const py::array& y, const OptionalArray& weights,
                   const py::dict& settings, bool rows, const py::object& progress,
                   const OptionalArray& x_epsilon, const py::object& covariance,
                   const py::object& spread, const OptionalArray& factors,
                   const py::object& serial) {
  struct Axis {
    Index length, x_stride, y_stride, weight_stride, term_stride, factor_stride;
  };
  detail::Data first = to_data(x, y, weights);
  set_epsilons(x_epsilon, first);
  set_spread(spread, y, first);
  set_factors(factors, y, first);
  set_serial(serial, first);
  const bool has_terms = first.spread == detail::SpreadKind::terms;
  detail::Batch batch;
  batch.size = 1;
  batch.k = first.k;
  std::vector<Axis> axes;  // the fastest first
  for (py::ssize_t a = y.ndim() - 2; a >= 0; --a) {
    axes.push_back({y.shape(a), x.strides(a), y.strides(a), weights ? weights->strides(a) : 0,
                    has_terms ? spread.cast<py::array>().strides(a) : 0,
                    factors ? factors->strides(a) : 0});
    batch.size *= y.shape(a);
  }
  batch.entry = [&](Index i) {
    detail::Data data = first;
    for (const Axis& axis : axes) {
      const Index position = i % axis.length;
      i /= axis.length;
      data.x = data.x.shifted(position * axis.x_stride);
      data.y = data.y.shifted(position * axis.y_stride);
      data.weights = data.weights.shifted(position * axis.weight_stride);
      data.terms = data.terms.shifted(position * axis.term_stride);
      data.factors.base += position * axis.factor_stride;
    }
    return data;
  };
  const SandwichRequest sandwich(covariance, y);
  batch.cluster_keys = [&](Index i) { return sandwich.keys(i, 0); };
  return run(batch, settings, rows ? std::optional(batch.size * first.n) : std::nullopt, progress,
             sandwich, first);
}

// Predictors without a response.
detail::Data to_predictors(const py::array& x, const OptionalArray& x_epsilon) {
  require(x.ndim() == 2, "X must have two axes");
  detail::Data data;
  data.x = to_view(x, 0);
  data.n = x.shape(0);
  data.k = x.shape(1);
  set_epsilons(x_epsilon, data);
  return data;
}

py::array aliased_columns(const py::array& x, bool intercept, const OptionalArray& x_epsilon) {
  const detail::Data data = to_predictors(x, x_epsilon);
  const Index p = data.k + (intercept ? 1 : 0);
  require(data.n > p && p > 0, "X must have more rows than columns");
  detail::Predictors predictors;
  {
    const ReleasedGil released;
    detail::Monitor monitor(check_signals);
    detail::Passes passes(detail::choose_kernels(), monitor, 1);
    require(predictors.build(data, intercept, passes), "X must be finite");
  }
  py::array_t<bool> aliased(p);
  std::fill_n(aliased.mutable_data(), p, true);
  for (const Index j : predictors.columns().kept) aliased.mutable_at(j) = false;
  return aliased;
}

py::dict fit_ranges(const py::array& x, const py::array& y, const OptionalArray& weights,
                    const std::optional<Indices>& order, const Indices& begin, const Indices& end,
                    const py::dict& settings, Index min_rows, bool rows, const py::object& progress,
                    const OptionalArray& pooled, const OptionalArray& x_epsilon,
                    const py::object& covariance, const py::object& spread,
                    const OptionalArray& factors, const py::object& serial) {
  require(y.ndim() == 1 && begin.size() == end.size(),
          "y must have one axis, and each range an end");
  detail::Data all = to_data(x, y, weights);
  set_epsilons(x_epsilon, all);
  set_spread(spread, y, all);
  set_factors(factors, y, all);
  set_serial(serial, all);
  require(!factors || !order, "factors need rows in order");
  if (order) {
    const auto inside = [&](std::int64_t row) { return row >= 0 && row < all.n; };
    require(std::all_of(order->data(), order->data() + order->size(), inside),
            "order is out of range");
    all.order = order->data();
    all.n = order->size();
  }
  const std::int64_t* begins = begin.data();
  const std::int64_t* ends = end.data();
  Index total = 0;
  for (Index i = 0; i < begin.size(); ++i) {
    require(begins[i] >= 0 && begins[i] <= ends[i] && ends[i] <= all.n, "a range is out of range");
    total += ends[i] - begins[i];
  }
  const auto entry = [&](Index i) { return all.range(begins[i], ends[i] - begins[i]); };
  const detail::Data reference = pooled ? to_predictors(*pooled, x_epsilon) : all;
  require(reference.k == all.k, "the pooled rows must have the columns of X");
  const SandwichRequest sandwich(covariance, y);
  detail::Batch batch{begin.size(), all.k, entry, reference, min_rows};
  batch.cluster_keys = [&](Index i) { return sandwich.keys(0, order ? 0 : begins[i]); };
  return run(batch, settings, rows ? std::optional(total) : std::nullopt, progress, sandwich, all);
}

}  // namespace

void add_batches(py::module_& module) {
  using py::arg;
  module.def("fit_stack", fit_stack, arg("X"), arg("Y"), arg("weights"), arg("settings"),
             arg("rows") = false, arg("progress") = py::none(), arg("x_epsilon") = py::none(),
             arg("covariance") = py::none(), arg("spread") = py::none(),
             arg("factors") = py::none(), arg("serial") = py::none());
  module.def("fit_ranges", fit_ranges, arg("X"), arg("y"), arg("weights"), arg("order"),
             arg("begin"), arg("end"), arg("settings"), arg("min_rows") = 0, arg("rows") = false,
             arg("progress") = py::none(), arg("pooled") = py::none(),
             arg("x_epsilon") = py::none(), arg("covariance") = py::none(),
             arg("spread") = py::none(), arg("factors") = py::none(), arg("serial") = py::none());
  module.def("aliased_columns", aliased_columns, arg("X"), arg("intercept"),
             arg("x_epsilon") = py::none());
}

}  // namespace nflp::bindings
