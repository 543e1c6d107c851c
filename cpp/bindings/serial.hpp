// Times and autoregressive errors. python/nflp/_core.pyi describes the Python side.
#pragma once

#include "convert.hpp"
#include "engine/batch.hpp"

namespace nflp::bindings {

// Gives the data views of a SerialRequest's arrays, unless it is None. All fits share them.
void set_serial(const py::object& request, detail::Data& data);

py::dict describe_serial(const detail::Data& data, const detail::ReportedFit& fit);
detail::ReportedSerial to_serial(const py::dict& described, Index n);

// Makes the batch write to new arrays in out["serial"], if its errors are autoregressive.
void attach_serial(const detail::Data& model, detail::Batch& batch, py::dict& out);

}  // namespace nflp::bindings
