#include <memory>

#include "engine/solver.hpp"
#include "lanes/lane_solver.hpp"
#include "lanes/plan.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit {
namespace {

// The lanes of the chosen kernels. Processors without vectors have none.
class LaneBench {
 public:
  LaneBench(Index k, Search search) {
    options.search = search;
    options.missing = Missing::drop;
    if (const auto* kernels = lanes::choose_lanes(passes_.kernels(), options, k)) {
      solver = std::make_unique<lanes::LaneSolver>(*kernels, options, k, passes_);
    }
  }

  [[nodiscard]] lanes::LaneSet solve(const std::vector<Data>& fits) const {
    const auto count = static_cast<int>(fits.size());
    solver->solve(fits.data(), count, 0, true);
    lanes::LaneSet solved = 0;
    for (int lane = 0; lane < count; ++lane)
      solved |= solver->result(lane) == nullptr ? 0 : 1U << lane;
    return solved;
  }

  Options options;
  Monitor monitor;
  std::unique_ptr<lanes::LaneSolver> solver;

 private:
  Passes passes_{choose_kernels(), monitor, 1};
};

Vector numbers_of(const ReportedFit& fit) {
  Vector numbers = fit.params;
  numbers.insert(numbers.end(), fit.cov_factor.begin(), fit.cov_factor.end());
  numbers.insert(numbers.end(), {fit.sigma, fit.omega, fit.effect_norm});
  return numbers;
}

// Sizes on both sides of each screen of the S search, and a missing row in each fit.
void check_full_group(Index k, Search search, const std::vector<Index>& sizes) {
  LaneBench bench(k, search);
  if (!bench.solver) return;
  std::vector<Table<double>> tables;
  std::vector<Data> fits;
  for (int lane = 0; lane < bench.solver->width(); ++lane) {
    tables.push_back(plane(sizes[lane % sizes.size()], k, lane));
    tables.back().y[lane] = kNaN;
    fits.push_back(tables.back().data());
  }
  REQUIRE(bench.solve(fits) == (1U << fits.size()) - 1);
  std::vector<Vector> together;
  for (std::size_t lane = 0; lane < fits.size(); ++lane) {
    const lanes::LaneFit& found = *bench.solver->result(static_cast<int>(lane));
    const FitResult wanted = fit_single(fits[lane], bench.options, bench.monitor);
    together.push_back(numbers_of(found.solution));
    CHECK(largest_gap(together.back(), numbers_of(wanted.solutions[wanted.chosen])) < 1e-7);
    CHECK(found.nobs == wanted.nobs);
    CHECK(found.findings.doubts == wanted.findings[wanted.chosen].value_or(Findings{}).doubts);
  }
  for (const std::size_t lane : {std::size_t{0}, fits.size() - 1}) {
    REQUIRE(bench.solve({fits[lane]}) == 1);
    CHECK(numbers_of(bench.solver->result(0)->solution) == together[lane]);
  }
}

TEST_CASE("each lane has the general solver's fit, and the bits that it has alone") {
  check_full_group(1, Search::local, {30, 270, 64, 67});
  check_full_group(4, Search::local, {50, 41});
  check_full_group(2, Search::careful, {40});
}

TEST_CASE("the lanes hand over what they cannot decide, and keep its neighbour") {
  LaneBench bench(2, Search::local);
  if (!bench.solver) return;
  const Table<double> sound = plane(30, 2);
  std::vector<Table<double>> tables(3, sound);
  for (Index i = 0; i < 30; ++i) {
    if (i > 3) tables[0].y[i] = sound.x[2 * i];  // an exact fit
    tables[1].x[2 * i] = 3 * sound.x[(2 * i) + 1];
  }
  tables[2].y[4] = 1e30;
  CHECK(bench.solve({tables[0].data(), tables[1].data(), sound.data(), tables[2].data()}) == 4);
}

TEST_CASE("the polynomial of the lanes is the probability that a row is normal") {
  for (const double omega : {0.1, 0.5, 0.9, 0.99, 0.9999}) {
    const Tail tail = solve_tail(omega);
    double largest = 0;
    for (int place = 0; place <= 100; ++place) {
      const double x = place / 100.0;
      double sum = std::pow(x, 4);
      for (int k = 0; k < 4; ++k) {
        const float* parts = lanes::kProbabilityTerms[k];
        const double term = parts[0] + ((parts[1] + (parts[2] / tail.tau)) / tail.tau);
        sum += term * (std::pow(x, k) - std::pow(x, 4));
      }
      const double wanted =
          std::exp(log_normal_prob(tail.tau + (x * lanes::kProbabilityReach), tail));
      largest = std::max(largest, std::abs(std::pow(1 - (x * x * sum), 4) - wanted));
    }
    CHECK(largest < 1e-3);
  }
}

}  // namespace
}  // namespace nflp::detail::unit
