// One fit, with or without absorbed factors.
#pragma once

#include "engine/solver.hpp"
#include "nflp/solution.hpp"
#include "nflp/view.hpp"
#include "sandwich/sandwich.hpp"

namespace nflp::api {

class SingleFit {
 public:
  // Fits `checked`, which is the internal form of `data`. Keeps a view of both it and the options.
  SingleFit(const Dataset& data, const detail::Data& checked, const Options& options);

  [[nodiscard]] detail::FitResult& result() { return result_; }

  // One of the solutions, with its rows, its covariance and its doubts.
  Solution publish(std::size_t number);

 private:
  const detail::Data& data_;
  const Options& options_;
  detail::CovRequest request_;
  detail::ClusterKeys clusters_;
  detail::Monitor monitor_;
  detail::FitResult result_;
};

}  // namespace nflp::api
