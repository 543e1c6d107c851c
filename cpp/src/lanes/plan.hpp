// What the groups of a batch share: the kernels, the starts and the tables.
#pragma once

#include "kernels/kernels.hpp"
#include "lanes/group.hpp"
#include "nflp/options.hpp"

namespace nflp::detail::lanes {

// Those for the instruction set of `kernels`, if the lanes serve these options and k predictors.
// Otherwise null.
const LaneKernels* choose_lanes(const Kernels& kernels, const Options& options, Index k);

// For options that the lanes serve. The uniforms are left to the caller.
Plan make_plan(const Options& options, Index k);

}  // namespace nflp::detail::lanes
