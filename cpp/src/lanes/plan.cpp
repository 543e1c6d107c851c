#include "lanes/plan.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "initial/s_estimator.hpp"
#include "initial/tuning.hpp"
#include "mixture/tail.hpp"
#include "problem/column_summary.hpp"
#include "search/careful_starts.hpp"

namespace nflp::detail::lanes {
namespace {

static_assert(kMostRows <= ColumnSummarizer::kRows);

constexpr int kWideMoveStarts = WideStarts::kCount - WideStarts::kFits;

TauLines make_tau_lines() {
  constexpr int kPerOctave = 1 << TauLines::kBitsPerOctave;
  TauLines lines{};
  for (int line = 0; line <= TauLines::kCount; ++line) {
    const double mantissa = 1 + (static_cast<double>(line % kPerOctave) / kPerOctave);
    const double odds = std::ldexp(mantissa, TauLines::kLowestOctave + (line / kPerOctave));
    lines.tau[line] = static_cast<float>(lookup_tail(1 / (1 + odds)).tau);
  }
  return lines;
}

void add_start(const tuning::Move& move, int number, std::uint64_t seed, Plan& plan) {
  std::array<double, kMostCoefficients> direction{};
  if (move.length > 0) draw_direction(seed, move, number, plan.p, direction.data());
  Displacement& start = plan.displacements[plan.starts++];
  for (int j = 0; j < plan.p; ++j) start.direction[j] = static_cast<float>(direction[j]);
  start.shrink = static_cast<float>(move.shrink);
}

const LaneKernels& lanes_beside([[maybe_unused]] const Kernels& kernels) {
#ifdef NFLP_HAS_AVX512_KERNELS
  if (&kernels == &kAvx512Kernels) return kAvx512Lanes;
#endif
#ifdef NFLP_HAS_AVX2_KERNELS
  if (&kernels == &kAvx2Kernels) return kAvx2Lanes;
#endif
#ifdef NFLP_HAS_EMULATED_KERNELS
  if (&kernels == &kEmulatedKernels) return kEmulatedLanes;
#endif
  return kBaselineLanes;
}

}  // namespace

const LaneKernels* choose_lanes(const Kernels& kernels, const Options& options, Index k) {
  const Index p = k + (options.intercept ? 1 : 0);
  const bool serves = p > 0 && p <= kMostCoefficients && k <= tuning::kMostPlainColumns &&
                      SEffort::for_start(p).subsets <= kMostSubsets &&
                      options.search != Search::wide && options.starts.empty() &&
                      options.n_starts <= kMostStarts - CarefulStarts::kCount - kWideMoveStarts &&
                      options.tol >= kLeastTolerance && options.tol <= kMostTolerance &&
                      options.max_iter >= kLeastMaxIter;
  const LaneKernels& lanes = lanes_beside(kernels);
  return serves && lanes.width > 0 ? &lanes : nullptr;
}

Plan make_plan(const Options& options, Index k) {
  static const TauLines taus = make_tau_lines();
  Plan plan{};
  plan.p = static_cast<int>(k) + (options.intercept ? 1 : 0);
  plan.intercept = options.intercept;
  plan.careful = options.search == Search::careful;
  plan.tolerance = options.tol;
  plan.taus = &taus;

  const SEffort effort = SEffort::for_start(plan.p);
  plan.subsets = static_cast<int>(effort.subsets);
  plan.shortlist = static_cast<int>(effort.shortlist);
  plan.first_steps = effort.first_steps;
  plan.finalists = static_cast<int>(effort.finalists);
  plan.last_steps = effort.last_steps;
  plan.scale_search_tolerance = static_cast<float>(effort.tolerance);
  plan.same_fit = static_cast<float>(effort.same);

  plan.starts = plan.center_start = plan.careful ? CarefulStarts::kCount : 0;
  for (int number = 0; number < options.n_starts; ++number) {
    add_start(local_move(number), number, options.seed, plan);
  }
  for (int move = 0; plan.careful && move < kWideMoveStarts; ++move) {
    add_start(tuning::kWideMoves[move / 2], 1 - WideStarts::kFits - move, options.seed, plan);
  }
  return plan;
}

}  // namespace nflp::detail::lanes
