#pragma once

#include "absorb/panel.hpp"

namespace nflp::detail {

// Completes a start that has its unit and slopes: effects that resist outliers, their residuals,
// and a sigma. `rank` counts the levels that the core identifies.
void find_first_effects(const Panel& panel, Index rank, Estimate& fit);

}  // namespace nflp::detail
