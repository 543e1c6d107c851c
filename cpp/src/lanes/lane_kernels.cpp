// Compiled once for each instruction set, with NFLP_LANE_TABLE naming the result.
#include "kernels/packet.hpp"
#include "lanes/group.hpp"

#if XSIMD_WITH_EMULATED && !defined(NFLP_EMULATE_WIDEST)

const nflp::detail::lanes::LaneKernels nflp::detail::lanes::NFLP_LANE_TABLE = {};

#else

#include "lanes/vector/basis.hpp"
#include "lanes/vector/center.hpp"
#include "lanes/vector/finish.hpp"
#include "lanes/vector/guards.hpp"
#include "lanes/vector/report.hpp"
#include "lanes/vector/runs.hpp"
#include "lanes/vector/spread.hpp"
#include "lanes/vector/subsets.hpp"

namespace nflp::detail::lanes {
namespace {

// Calls body(p). Emulated vectors are slow to compile, and gain nothing from a constant.
template <class Body>
auto with_size(const Group& group, const Body& body) {
#if !XSIMD_WITH_EMULATED
  if (group.plan->p == 2) return body(Two());
#endif
  return body(group.plan->p);
}

// Calls body(half, p) for each half that holds one of the lanes.
template <class Body>
void each_half(Group& group, LaneSet lanes, const Body& body) {
  for (int half = 0; half < 2; ++half) {
    if (Half(group, half).own(lanes) != 0) with_size(group, [&](auto p) { body(half, p); });
  }
}

void prepare(Group& group) {
  each_half(group, group.sure, [&](int half, auto p) { BasisMaker(group, half, p).run(); });
}

LaneSet fit_subsets(Group& group) {
  return with_size(group, [&](auto p) { return SubsetFitter(group, p).run(); });
}

void search(Group& group) {
  with_size(group, [&](auto p) {
    FloatGroup fits(group, p);
    fits.mark_central_rows();
    CenterFinder finder(fits);
    const Fit& center = finder.find();
    StartMaker(fits).make(center);
    guard_solutions(fits, center, Runs(fits).run());
    group.sure = lanes_of(fits.sure);
  });
}

void finish(Group& group, LaneSet wanted, Solutions& solutions) {
  each_half(group, wanted,
            [&](int half, auto p) { Finisher(group, half, p).run(wanted, solutions); });
}

LaneSet report(Group& group, const Solutions& solutions, bool with_checks, Reports& out) {
  each_half(group, group.sure,
            [&](int half, auto p) { report_half(group, half, p, solutions, out); });
  return with_size(group, [&](auto p) {
    FloatGroup fits(group, p);
    require_firm_coefficients(fits, solutions);
    group.sure = lanes_of(fits.sure);
    return with_checks ? lanes_of(SpreadScreen(fits, solutions).finds_nothing()) : LaneSet{0};
  });
}

}  // namespace

const LaneKernels NFLP_LANE_TABLE = {kWidth, prepare, fit_subsets, search, finish, report};

}  // namespace nflp::detail::lanes

#endif
