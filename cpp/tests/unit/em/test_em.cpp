#include "em/dense_model.hpp"
#include "em/em.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit {
namespace {

TEST_CASE("screened sums equal the sums over all rows") {
  Loaded loaded(plane(3000, 4));
  const Sample all = loaded.problem.all();
  EmSums sums(loaded.passes);
  sums.reset(all);
  Estimate point = loaded.truth();
  // No screen, a new screen, the same screen, and one that has to be placed again.
  for (const auto& [move, drift] :
       {std::pair{0.0, kInfinity}, {0.0, 0.02}, {0.5, 0.02}, {20.0, 0.02}}) {
    point.coef[1] += move * point.sigma;
    const double* r = loaded.least_squares.residuals(all, point.coef);
    const double* w = loaded.least_squares.probabilities(all, point, r);
    Vector wanted(37);
    loaded.passes.kernels().add_products(all.rows, r, w, wanted.data());
    for (Index i = 0; i < 3000; ++i) wanted.back() += 1 - w[i];
    const ProbabilityRule rule = probability_rule(point.sigma, lookup_tail(point.omega));
    CHECK(largest_gap(sums.at(point.coef, rule, {drift, drift}), wanted) < 1e-9);
  }
}

TEST_CASE("a run ends at a solution of the estimating equations, and the next one merges") {
  Loaded loaded(plane(200, 2));
  const Sample all = loaded.problem.all();
  DenseModel mean(loaded.problem, loaded.passes, loaded.least_squares);
  ScaleModel constant;
  Em em(mean, constant, loaded.monitor);
  mean.reset(all, true);
  mean.paths().reset(0.25, loaded.problem.predictors().longest_row(), {});
  Estimate point = loaded.truth();
  REQUIRE(em.run(point, 1e-11, 1000) == Ending::converged);

  const double* r = loaded.least_squares.residuals(all, point.coef);
  const double* w = loaded.least_squares.probabilities(all, point, r);
  Vector sums(16);
  loaded.passes.kernels().add_products(all.rows, r, w, sums.data());
  const double total = dot(w, Vector(200, 1.0).data(), 200);
  CHECK(largest_gap({sums[3], sums[7], sums[11]}, {0, 0, 0}) < 1e-9);
  CHECK(std::abs(point.omega - (total / 200)) < 1e-9);
  CHECK(std::abs((point.sigma / std::sqrt(sums[15] / (total - 3))) - 1) < 1e-9);

  mean.paths().close(true);
  point = loaded.estimate({1.05, 1, 1}, 0.15);
  CHECK(em.run(point, 1e-11, 1000) == Ending::merged);
}

TEST_CASE("the accelerator finds the limit of a slow linear iteration") {
  Monitor monitor;
  Accelerator accelerator(monitor);
  accelerator.reset({1, false});
  Estimate point{{0.05}, 1, 0.8};
  for (int step = 0; step < 5; ++step) {
    const Estimate from = point;
    point.coef[0] *= 0.95;
    accelerator.extrapolate(from, point);
  }
  CHECK(std::abs(point.coef[0]) < 1e-12);
}

}  // namespace
}  // namespace nflp::detail::unit
