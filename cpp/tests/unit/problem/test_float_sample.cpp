#include "mixture/tail.hpp"
#include "problem/float_sample.hpp"
#include "unit/support.hpp"

namespace nflp::detail::unit {
namespace {

TEST_CASE("a step in single precision agrees with that in double") {
  // Plain products; deficits; and conjugate gradients, which go most of the way.
  for (const auto& [k, share] : {std::pair{2, 1e-4}, {10, 1e-4}, {47, 0.2}}) {
    const double most = share;
    Table<double> table = plane(530, k);  // the last block is short of a vector
    table.y[19] = 1e300;
    Loaded loaded(table);
    const Sample all = loaded.problem.all();
    FloatSample floats(loaded.problem, loaded.passes);
    floats.reset(all);
    for (const double shift : {0.03, 0.2}) {  // few rows lie beyond tau, or many
      Vector params(k + 1, 1.0);
      params[0] += shift;
      const Estimate start = loaded.estimate(params, 0.1);
      REQUIRE(floats.resolves(start.coef, start.sigma));
      const double* r = loaded.least_squares.residuals(all, start.coef);
      const double* w = loaded.least_squares.probabilities(all, start, r);
      Estimate exact = start;
      Estimate rough = start;
      loaded.least_squares.step(all, r, w, exact.coef);
      const double lost = floats.weigh_by_probability(
          start.coef, probability_rule(start.sigma, lookup_tail(start.omega)));
      REQUIRE(floats.step(rough.coef));
      CHECK(loaded.distance(rough, exact) < most * loaded.distance(start, exact));
      CHECK(std::abs(530 - lost - dot(w, Vector(530, 1.0).data(), 530)) < 5e-3);

      const double inverse_width = 0.2 / start.sigma;
      const Kernels& kernels = loaded.passes.kernels();
      floats.find_residuals(start.coef);
      CHECK(std::abs(floats.bisquare_sums(inverse_width).rho -
                     kernels.bisquare_sums(r, all.rows.n, inverse_width).rho) < 1e-2);
      kernels.bisquare_weights(r, all.rows.n, inverse_width, loaded.least_squares.weights(all));
      exact = rough = start;
      loaded.least_squares.step(all, r, w, exact.coef);
      floats.weigh_by_bisquare(inverse_width);
      REQUIRE(floats.step(rough.coef));
      CHECK(loaded.distance(rough, exact) < most * loaded.distance(start, exact));
    }
  }
}

TEST_CASE("single precision declines a tight fit, and a step without weight") {
  Loaded loaded(plane(300, 3));
  FloatSample floats(loaded.problem, loaded.passes);
  floats.reset(loaded.problem.all());
  const Estimate truth = loaded.truth();
  CHECK_FALSE(floats.resolves(truth.coef, 1e-3 * truth.sigma));
  CHECK_FALSE(floats.resolves(truth.coef, kNaN));

  const Estimate far = loaded.estimate({-20, 1, 1, 1}, 0.1);
  Estimate moved = far;
  REQUIRE(floats.resolves(far.coef, far.sigma));
  CHECK(floats.weigh_by_probability(far.coef,
                                    probability_rule(far.sigma, lookup_tail(far.omega))) == 300);
  CHECK_FALSE(floats.step(moved.coef));
  CHECK(moved.coef == far.coef);
}

}  // namespace
}  // namespace nflp::detail::unit
