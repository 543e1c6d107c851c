// The starts of a fit with absorbed factors: fits to the differences between rows of one level.
#pragma once

#include <vector>

#include "absorb/panel.hpp"
#include "nflp/options.hpp"

namespace nflp::detail {

// The working slopes at each start, for y in units of its typical size. They are 0 unless
// `estimable`.
std::vector<Vector> find_first_slopes(const Panel& panel, const std::vector<Index>& estimable,
                                      Options options);

}  // namespace nflp::detail
