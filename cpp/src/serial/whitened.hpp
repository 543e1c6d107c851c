// The rows of a fit with autoregressive errors, in a form whose errors are independent.
#pragma once

#include <cstdint>
#include <vector>

#include "output/reported_fit.hpp"

namespace nflp::detail {

// A row z becomes (z - carry z_previous) / (1 - carry), with the precision that this has. Unlike
// the plain quasi-difference, that leaves a constant as it is: the intercept, or a unit's effect.
class WhitenedRows {
 public:
  // Row i of the result is row i of `given`, with weight 0 if it is dropped. `effects` is empty,
  // or holds for each row a part of y that is not to be carried over.
  const Data& build(const Data& given, const ReportedSerial& serial, const Vector& effects = {});
  [[nodiscard]] const Data& data() const { return data_; }

  // A solution of the given rows, as one of these, as far as a sandwich reads it.
  [[nodiscard]] ReportedFit solution(const ReportedFit& fit) const;

 private:
  Data data_;
  Vector values_;  // the columns of x, then y and the weights
  Vector epsilons_;
};

}  // namespace nflp::detail
