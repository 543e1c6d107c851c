#include "convert.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <stdexcept>
#include <string>

namespace nflp::bindings {
namespace {

using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

constexpr int kAlignedFlag = 0x0100;  // NumPy's NPY_ARRAY_ALIGNED

}  // namespace

void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

detail::ArrayView to_view(const py::array& array, py::ssize_t row_axis) {
  const bool is_float = py::isinstance<py::array_t<float>>(array);
  require(is_float || py::isinstance<py::array_t<double>>(array),
          "expected native float32 or float64");
  require((array.flags() & kAlignedFlag) != 0, "expected an aligned array");
  return {static_cast<const char*>(array.data()), array.strides(row_axis),
          array.strides(array.ndim() - 1), is_float};
}

detail::Data to_data(const py::array& x, const py::array& y, const OptionalArray& weights) {
  const py::ssize_t axes = y.ndim();
  require(axes > 0 && x.ndim() == axes + 1 && (!weights || weights->ndim() == axes),
          "X needs one axis more than y and the weights");
  for (py::ssize_t axis = 0; axis < axes; ++axis) {
    require(x.shape(axis) == y.shape(axis) && (!weights || weights->shape(axis) == y.shape(axis)),
            "the shapes of X, y and the weights do not match");
  }
  detail::Data data;
  data.x = to_view(x, axes - 1);
  data.y = to_view(y, axes - 1);
  if (weights) data.weights = to_view(*weights, axes - 1);
  data.n = y.shape(axes - 1);
  data.k = x.shape(axes);
  return data;
}

void set_epsilons(const OptionalArray& x_epsilon, detail::Data& data) {
  if (!x_epsilon) return;
  require(x_epsilon->ndim() == 1 && x_epsilon->size() == data.k,
          "x_epsilon needs one value for each column of X");
  data.x_epsilon = to_view(*x_epsilon, 0);
  detail::validate_epsilons(data);
}

void set_factors(const OptionalArray& factors, const py::array& y, detail::Data& data) {
  if (!factors) return;
  const py::ssize_t last = y.ndim();
  require(
      py::isinstance<py::array_t<std::int64_t>>(*factors) && (factors->flags() & kAlignedFlag) != 0,
      "expected aligned codes of native int64");
  require(factors->ndim() == last + 1 && std::equal(y.shape(), y.shape() + last, factors->shape()),
          "the factors need the shape of y, and one more axis");
  data.factors = {static_cast<const char*>(factors->data()), factors->strides(last - 1),
                  factors->strides(last), factors->shape(last)};
}

detail::Vector to_vector(const py::handle& array) {
  const auto values = array.cast<Doubles>();
  return {values.data(), values.data() + values.size()};
}

// The position of a setting among its names, which are in the order of its enum.
static Index position(const py::dict& settings, const char* key,
                      std::initializer_list<const char*> names) {
  const auto* found = std::find(names.begin(), names.end(), settings[key].cast<std::string>());
  require(found != names.end(), "the method or search is unknown");
  return found - names.begin();
}

Options to_options(const py::dict& settings) {
  Options options;
  options.intercept = settings["intercept"].cast<bool>();
  options.missing = settings["drop_missing"].cast<bool>() ? Missing::drop : Missing::raise;
  options.min_omega = settings["min_omega"].cast<double>();
  options.n_starts = settings["n_starts"].cast<int>();
  options.search = static_cast<Search>(position(settings, "search", {"local", "wide", "careful"}));
  options.tol = settings["tol"].cast<double>();
  options.max_iter = settings["max_iter"].cast<int>();
  options.seed = settings["seed"].cast<std::uint64_t>();
  options.n_threads = threads_for_core(settings["n_threads"].cast<int>());
  if (settings["starts"].is_none()) return options;
  for (const py::handle row : settings["starts"]) {
    const detail::Vector values = to_vector(row);
    require(values.size() >= 2, "a start needs sigma and omega");
    options.starts.push_back({{values.begin(), values.end() - 2}, values.end()[-2], values.back()});
  }
  return options;
}

detail::Method to_method(const py::dict& settings) {
  return static_cast<detail::Method>(
      position(settings, "method", {"nflp", "ols", "m", "s", "mm", "lms", "lts", "rewls"}));
}

void check_signals() {
  ReleasedGil::with_gil([] {
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  });
}

}  // namespace nflp::bindings
