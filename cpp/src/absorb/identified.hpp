// Which effects the rows identify.
#pragma once

#include <vector>

#include "absorb/factors.hpp"

namespace nflp::detail {

// For each level, the lowest level that a chain of rows links it to. Lone rows link levels too.
Ids connected_parts(const Factors& factors, Monitor& monitor);

struct DummyRank {
  Index value = 0;
  // Else the count was cut short, and the value may be too high. That takes three or more factors,
  // each with thousands of levels and few rows to link them.
  bool is_exact = true;
};

// The rank of the dummies of some factors, on the core. `levels` is the number of all levels.
DummyRank rank_of_dummies(const std::vector<const Factor*>& factors, Index levels,
                          Monitor& monitor);

}  // namespace nflp::detail
