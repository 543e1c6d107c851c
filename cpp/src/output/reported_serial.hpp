// The part of a solution that autoregressive errors add.
#pragma once

#include <cstdint>
#include <vector>

#include "base/types.hpp"

namespace nflp::detail {

// A row's innovation is its residual less `carry` times that of the row `previous`. Its standard
// deviation is sigma factor / sqrt(weight). Rows go by their numbers in the data, not in its views.
struct ReportedSerial {
  double rho = kNaN;                   // NaN if the data say nothing of it; it then acts as 0
  double step = 1;                     // the gap in time at which the correlation is rho
  std::vector<std::int64_t> previous;  // -1 for none
  Vector carry;
  Vector factor;                   // NaN for a dropped row
  Vector std_resid;                // the innovation over its standard deviation
  std::vector<std::int64_t> last;  // the last sound row of each unit that has one

  explicit operator bool() const { return !previous.empty(); }
};

}  // namespace nflp::detail
