// The argument `spread`, and the spread of a solution.
#pragma once

#include "convert.hpp"
#include "engine/batch.hpp"

namespace nflp::bindings {

// Gives the data the spread: None, "fitted", or a view of terms with the shape of y and one more
// axis.
void set_spread(const py::object& spread, const py::array& y, detail::Data& data);

// If data like `model` have a spread, adds its arrays to `out`, and lets the batch fill them.
void attach_spread(const detail::Data& model, detail::Batch& batch, py::dict& out);

}  // namespace nflp::bindings
