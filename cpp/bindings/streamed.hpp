// The parts of a fit on partitions. python/nflp/_core.pyi describes the Python side.
#pragma once

#include "convert.hpp"

namespace nflp::bindings {

void add_streamed(py::module_& module);

}  // namespace nflp::bindings
