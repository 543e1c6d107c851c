#include "sandwich.hpp"

#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>

#include "engine/covariance.hpp"
#include "kernels/dispatch.hpp"
#include "serial.hpp"
#include "solutions.hpp"
#include "spread.hpp"

namespace nflp::bindings {
namespace {

// Arrays for the sandwiches of a stack of fits, whose shape is `leading`.
class SandwichArrays {
 public:
  SandwichArrays(const std::vector<Index>& leading, Index p, py::dict& out)
      : p_(p),
        factor_(add<double>(out, "factor", leading, {p, p})),
        blind_(add<double>(out, "blind", leading, {p, p})),
        untrusted_(add<bool>(out, "untrusted", leading, {p})),
        df_(add<double>(out, "df", leading, {})),
        n_clusters_(add<std::int64_t>(out, "n_clusters", leading, {2})),
        maxlags_(add<std::int64_t>(out, "maxlags", leading, {})),
        flags_(add<std::uint16_t>(out, "flags", leading, {})) {}

  void operator()(Index i, const detail::SandwichResult& result) const {
    std::copy(result.factor.begin(), result.factor.end(), factor_ + (i * p_ * p_));
    std::copy(result.blind.begin(), result.blind.end(), blind_ + (i * p_ * p_));
    std::copy(result.untrusted.begin(), result.untrusted.end(), untrusted_ + (i * p_));
    std::copy(result.n_clusters.begin(), result.n_clusters.end(), n_clusters_ + (2 * i));
    df_[i] = result.df;
    maxlags_[i] = result.maxlags;
    flags_[i] = static_cast<std::uint16_t>(result.flags);
  }

 private:
  template <class T>
  static T* add(py::dict& out, const char* name, std::vector<Index> shape,
                const std::vector<Index>& trailing) {
    for (const Index length : trailing) shape.push_back(length);
    return allocate<T>(out, name, shape);
  }

  Index p_;
  double* factor_;
  double* blind_;
  bool* untrusted_;
  double* df_;
  std::int64_t* n_clusters_;
  std::int64_t* maxlags_;
  std::uint16_t* flags_;
};

py::dict sandwich(const py::array& x, const py::array& y, const OptionalArray& weights,
                  const OptionalArray& factors, const py::dict& described, const py::dict& asked,
                  int threads, const py::object& spread, const OptionalArray& x_epsilon,
                  bool is_chosen, const py::object& progress, const py::object& serial) {
  require(y.ndim() == 1, "y must have one axis");
  detail::Data data = to_data(x, y, weights);
  set_epsilons(x_epsilon, data);
  set_spread(spread, y, data);
  set_factors(factors, y, data);
  set_serial(serial, data);
  const detail::ReportedFit fit = to_solution(described, data);
  const auto p = static_cast<Index>(fit.params.size());
  const SandwichRequest request(asked, y);
  const detail::ClusterKeys keys = request.keys(0, 0);
  detail::SandwichResult result;
  const int core_threads = threads_for_core(threads);
  detail::RefitProgress refits;
  detail::CovRequest settings = request.settings();
  settings.is_chosen = is_chosen;
  settings.progress = &refits;
  {
    const ReleasedGil released;
    detail::Monitor monitor([&] {
      check_signals();
      if (progress.is_none() || refits.total == 0) return;
      ReleasedGil::with_gil([&] { progress(refits.done.load(), refits.total.load()); });
    });
    detail::Covariance(detail::choose_kernels(), monitor, core_threads)
        .compute(data, keys, fit, settings, result);
  }
  return describe_sandwich(result, p);
}

}  // namespace

CovType to_cov_type(const std::string& name) {
  constexpr std::array kNames{"nonrobust", "HC0", "HC1",      "HC2",       "HC3",
                              "cluster",   "HAC", "adaptive", "jackknife", "bootstrap"};
  const auto number = std::find(kNames.begin(), kNames.end(), name) - kNames.begin();
  require(number > 0 && number < static_cast<Index>(kNames.size()), "cov_type is no sandwich");
  return static_cast<CovType>(number);
}

py::dict describe_sandwich(const detail::SandwichResult& result, Index p) {
  py::dict out;
  SandwichArrays({}, p, out)(0, result);
  for (const char* name : {"df", "maxlags", "flags"}) out[name] = out[name].attr("item")();
  return out;
}

SandwichRequest::SandwichRequest(const py::object& request, const py::array& y) {
  if (request.is_none()) return;
  settings_.type = to_cov_type(request["cov_type"].cast<std::string>());
  if (!request["maxlags"].is_none()) {
    settings_.maxlags = request["maxlags"].cast<Index>();
    require(settings_.maxlags >= 0, "maxlags must not be negative");
  }
  if (settings_.refits()) {
    const py::dict settings = request["settings"];
    options_ = std::make_unique<Options>(to_options(settings));
    options_->n_resamples = settings["n_resamples"].cast<std::optional<int>>();
    require(options_->n_resamples.value_or(2) >= 2, "n_resamples must be at least 2");
    settings_.options = options_.get();
  }
  for (const py::handle given : request["clusters"]) {
    require(py::isinstance<py::array_t<std::int64_t>>(given), "expected keys of native int64");
    const auto keys = py::reinterpret_borrow<py::array>(given);
    require(keys.attr("flags").attr("aligned").cast<bool>(), "expected an aligned array");
    require(keys.attr("shape").equal(y.attr("shape")), "the keys must have the shape of y");
    keys_.push_back(keys);
  }
  if (settings_.refits() && keys_.size() <= 1) return;
  require(keys_.size() <= 2 && keys_.empty() != (settings_.type == CovType::cluster),
          "one or two arrays of keys go with cov_type 'cluster', one with a refit, and none with "
          "others");
}

detail::ClusterKeys SandwichRequest::keys(Index fit, Index first) const {
  detail::ClusterKeys views;
  for (std::size_t way = 0; way < keys_.size(); ++way) {
    const py::array& keys = keys_[way];
    const Index stride = keys.strides(keys.ndim() - 1);
    Index bytes = first * stride;
    for (Index axis = keys.ndim() - 2, rest = fit; axis >= 0; rest /= keys.shape(axis--)) {
      bytes += rest % keys.shape(axis) * keys.strides(axis);
    }
    views[way] = {static_cast<const char*>(keys.data()) + bytes, stride};
  }
  return views;
}

void SandwichRequest::attach(detail::Batch& batch, Index p, py::dict& out) const {
  if (settings_.type == CovType::nonrobust) return;
  require(batch.method == detail::Method::nflp || batch.method == detail::Method::ols,
          "only N-FLP and least squares have a sandwich");
  py::dict arrays;
  batch.covariance = settings_;
  batch.store_sandwich = SandwichArrays({batch.size}, p, arrays);
  out["sandwich"] = arrays;
}

void add_sandwich(py::module_& module) {
  using py::arg;
  module.attr("FEW_CLUSTERS") = detail::kFewClusters;
  module.attr("DEFAULT_RESAMPLES") = detail::kDefaultResamples;
  module.attr("MOST_RESAMPLES") = detail::kMostResamples;
  module.attr("MOST_BLIND_PART") = detail::kMostBlindPart;
  module.attr("LEAST_ERROR_RATIO") = detail::kLeastErrorRatio;
  module.def("sandwich", sandwich, arg("X"), arg("y"), arg("weights"), arg("factors"),
             arg("solution"), arg("request"), arg("n_threads"), arg("spread") = py::none(),
             arg("x_epsilon") = py::none(), arg("is_chosen") = true, arg("progress") = py::none(),
             arg("serial") = py::none());
}

}  // namespace nflp::bindings
