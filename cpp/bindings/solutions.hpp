// The results of one fit, as Python sees them. python/nflp/_core.pyi describes that side.
#pragma once

#include "convert.hpp"
#include "engine/solver.hpp"

namespace nflp::bindings {

// Each takes over the memory of the large arrays.
py::dict describe_result(const detail::Data& data, detail::FitResult& result);
py::dict describe_solution(const detail::Data& data, detail::ReportedFit solution);

py::object describe_fault(const detail::Fault& fault);

// Throws unless it is a solution for such data. Its spread is read only if they model one.
detail::ReportedFit to_solution(const py::dict& solution, const detail::Data& data);

}  // namespace nflp::bindings
