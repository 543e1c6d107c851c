// Between Python's objects and the core's. python/nflp/_core.pyi describes the Python side.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <functional>
#include <optional>
#include <vector>

#include "comparison/method.hpp"
#include "gil.hpp"
#include "nflp/options.hpp"
#include "output/reported_fit.hpp"
#include "problem/data.hpp"

namespace nflp::bindings {

namespace py = pybind11;
using detail::Index;
using OptionalArray = std::optional<py::array>;

void require(bool holds, const char* message);

// Views the last axis of each array as rows, or for X the last but one.
detail::Data to_data(const py::array& x, const py::array& y, const OptionalArray& weights);
detail::ArrayView to_view(const py::array& array, py::ssize_t row_axis);

// Gives the data a view of the epsilon of each column of X, unless that is None.
void set_epsilons(const OptionalArray& x_epsilon, detail::Data& data);

// The same for the codes of absorbed factors, which have the shape of y and one more axis.
void set_factors(const OptionalArray& factors, const py::array& y, detail::Data& data);

detail::Vector to_vector(const py::handle& array);

template <class T>
py::array_t<T> to_array(const std::vector<T>& values) {
  return py::array_t<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

// Puts a new array into out[name], and returns its memory.
template <class T>
T* allocate(py::dict& out, const char* name, const std::vector<Index>& shape) {
  py::array_t<T> array(shape);
  out[name] = array;
  return array.mutable_data();
}

Options to_options(const py::dict& settings);
detail::Method to_method(const py::dict& settings);

// The n_threads to give the core. 0 becomes the number of usable processors if OMP_NUM_THREADS is
// only what Dask set for the workers that this process started.
int threads_for_core(int requested);

// For a Monitor: takes the GIL, and throws if a signal handler raises.
void check_signals();

void add_fits(py::module_& module);
void add_batches(py::module_& module);
void add_laws(py::module_& module);
void add_sandwich(py::module_& module);

}  // namespace nflp::bindings
