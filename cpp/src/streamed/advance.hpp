// What happens between two passes: from the sums at one anchor to the next anchor.
#pragma once

#include "em/models.hpp"
#include "nflp/options.hpp"
#include "streamed/anchor_sums.hpp"

namespace nflp::detail {

struct Advance {
  Ending ending = Ending::failed;  // of the run on the local model, at `next`
  bool is_settled = false;         // whether `fit` solves the equations on all rows
  ReportedFit fit;                 // the anchor, with the factor F of all rows
  ReportedFit next;                // its factor is that of `fit`
  // How far `next` is from `fit`: the most that a fitted value moves, in sigmas, or sigma by its
  // share, or omega.
  double move = 0;
  int steps = 0;
};

// Runs the EM iteration on a local model of the rows. `held` are some of the rows that were summed:
// those whose leverage is too high for that model. The run starts at the anchor, but with
// `start_omega`. An anchor with omega = 1 gets a step of least squares instead.
Advance advance(Anchor anchor, const AnchorSums& sums, const Data& held, double start_omega,
                const Options& options, const Kernels& kernels, Monitor& monitor);

}  // namespace nflp::detail
