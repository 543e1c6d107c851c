// A request for a sandwich, and its results. python/nflp/_core.pyi describes the Python side.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "convert.hpp"
#include "engine/batch.hpp"
#include "sandwich/sandwich.hpp"

namespace nflp::bindings {

CovType to_cov_type(const std::string& name);

// Of p coefficients.
py::dict describe_sandwich(const detail::SandwichResult& result, Index p);

class SandwichRequest {
 public:
  // `request` is a CovRequest or None. Its keys must have the shape of y.
  SandwichRequest(const py::object& request, const py::array& y);

  [[nodiscard]] const detail::CovRequest& settings() const { return settings_; }

  // The keys of one fit of a stack, numbered in C order, from row `first` on.
  [[nodiscard]] detail::ClusterKeys keys(Index fit, Index first) const;

  // Makes the batch write its sandwiches, of p coefficients, to new arrays in out["sandwich"].
  // Does nothing if the request was None.
  void attach(detail::Batch& batch, Index p, py::dict& out) const;

 private:
  detail::CovRequest settings_;
  std::unique_ptr<Options> options_;  // of the refits
  std::vector<py::array> keys_;
};

}  // namespace nflp::bindings
