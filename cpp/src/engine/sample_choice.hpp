// The choice among solutions that were finished on rows which are not at hand.
#pragma once

#include <vector>

#include "engine/solver.hpp"

namespace nflp::detail {

// Judges them on `sample`, all of whose rows are usable. `result` comes with the solutions, their
// candidates, `weak`, and the `nobs` and `rank` of all rows, and is completed.
void choose_on_sample(const Data& sample, const Options& options, Monitor& monitor,
                      FitResult& result);

}  // namespace nflp::detail
